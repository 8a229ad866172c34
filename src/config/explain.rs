//! The TOML reader's messages, rewritten for people who do not program.

/// Lists every key under its section, so it tells where a misplaced key belongs.
const EXAMPLE_CONFIG: &str = include_str!("../../config/breathd.toml");

/// `line` is the text of the line at fault.
pub fn explain(message: &str, line: &str) -> String {
    let mut quoted = message.split('`').skip(1).step_by(2);
    let kinds = [("unknown field", "key"), ("unknown variant", "value")];
    let kind = kinds.iter().find(|(prefix, _)| message.starts_with(prefix));
    if let (Some((_, what)), Some(wrong)) = (kind, quoted.next()) {
        return format!("unknown {what} `{wrong}`; {}", suggest(wrong, &quoted.collect::<Vec<_>>()));
    }
    let shown: String = line.trim().chars().filter(|c| !c.is_control()).take(80).collect();
    let hint = hint(message, line).map(|hint| format!("; {hint}")).unwrap_or_default();
    format!("{}{hint}\n    {shown}", message.trim_end())
}

fn suggest(wrong: &str, allowed: &[&str]) -> String {
    let (sections, list) = (sections_with(wrong), allowed.join(", "));
    let similarity = |known: &&&str| strsim::jaro_winkler(known, &wrong.to_lowercase());
    match allowed.iter().max_by(|a, b| similarity(a).total_cmp(&similarity(b))) {
        None => "remove it".into(),
        Some(_) if ["host", "ip", "port"].contains(&wrong) && allowed.contains(&"address") => {
            "write address = \"HOST:PORT\"".into()
        }
        Some(nearest) if sections.is_empty() => format!("did you mean `{nearest}`? Allowed here: {list}"),
        Some(_) => format!("it belongs under {}. Allowed here: {list}", sections.join(" or ")),
    }
}

fn sections_with(key: &str) -> Vec<&'static str> {
    let (mut section, mut found) = ("", Vec::new());
    for line in EXAMPLE_CONFIG.lines().map(|line| line.trim_start_matches('#')) {
        if line.starts_with('[') {
            section = line;
        } else if line.split_once(" = ").is_some_and(|(name, _)| name.trim() == key) {
            found.push(section);
        }
    }
    found.dedup();
    found
}

fn hint(message: &str, line: &str) -> Option<&'static str> {
    let value = line.split_once('=').map_or("", |(_, value)| value.trim());
    let has_decimal_comma = value.split_once(',').is_some_and(|(whole, _)| whole.parse::<i64>().is_ok());
    Some(match line {
        _ if line.starts_with("{\\rtf") => "this is rich text; save it as plain text",
        _ if line.contains(['“', '”', '‘', '’']) => "use straight quotes (\"), not curly ones",
        _ if line.contains('\u{a0}') => "this line has a non-breaking space, so type its spaces anew",
        _ if line.starts_with("```") => "remove this line, which came with the copied text",
        _ if has_decimal_comma => "use a decimal point",
        _ if message.contains("extra comma") => "a number takes a decimal point, as in 0.7, and no comma",
        _ if message.contains("array of length 2") => {
            "write a range as two numbers in square brackets, like [0, 255]"
        }
        _ if message.ends_with("expected f32") && !message.starts_with("invalid type: string") => {
            "this takes plain numbers, with 0 for false and 1 for true; one range serves a whole list"
        }
        _ if message.contains("expected a sequence") && line.starts_with('[') => {
            "a repeated block has double brackets, like [[person]] and [[osc.target]]"
        }
        _ if message.contains("expected a sequence") => "put the list in square brackets",
        _ if message.starts_with("invalid type: string") && !message.contains("struct") => {
            "numbers, true and false take no quotes"
        }
        _ if message.starts_with("invalid type: integer") && message.ends_with("a string") => {
            "this takes text in quotes; a port goes with its address, as in \"127.0.0.1:7400\""
        }
        _ if message.starts_with("invalid type: boolean") && message.ends_with("a string") => {
            "this takes a word in quotes, such as \"auto\", \"default\" or \"off\""
        }
        _ if line.contains('\\') => "write a Windows path in single quotes, or with / in place of \\",
        _ => return None,
    })
}
