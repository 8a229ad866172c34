use super::*;

fn frames() -> Frames {
    let mut frames = Frames {
        people: ["ana", "ben"].map(|name| (name.into(), Default::default())).into(),
        ..Frames::default()
    };
    frames.people[1].1.set_all([(Signal::Wave, 0.25), (Signal::Bpm, 50.0), (Signal::Phase, 3.0)]);
    frames
}

fn routes(keys: &str) -> Routes {
    Routes::new(&toml::from_str(&format!("address = \"a:1\"\n{keys}")).unwrap(), &frames().names())
}

fn sent(routes: &mut Routes, frames: &Frames, occasion: Occasion) -> Vec<(String, OscType)> {
    let mut messages = Vec::new();
    for group in 0..=frames.people.len() {
        routes.emit(frames, group, occasion, &mut |packet| {
            assert!(packet.len() < MAX_PACKET_BYTES);
            messages.extend(crate::wire::osc::decode(packet).unwrap());
        });
    }
    messages.into_iter().map(|message| (message.addr, message.args[0].clone())).collect()
}

#[test]
fn everything_goes_out_at_first_and_then_only_changes() {
    let (mut routes, mut frames) = (routes(""), frames());
    let addresses = columns(&frames.names()).len();
    assert_eq!(sent(&mut routes, &frames, Occasion::Changed).len(), addresses);
    frames.people[0].1.set(Signal::Phase, 1.0);
    assert_eq!(
        sent(&mut routes, &frames, Occasion::Changed),
        [("/ana/breath/phase".into(), OscType::Int(1))]
    );
    assert_eq!(sent(&mut routes, &frames, Occasion::Everything).len(), addresses);
}

#[test]
fn a_target_filters_renames_and_rescales_one_person() {
    let mut routes = routes(
        r#"person = "ben"
        only = ["/breath/phase", "/breath/wave"]
        map = [{from = "/breath/wave", to = "/dark", range = [100, 0]}, {from = "/breath/bpm", from_range = [0, 20], range = [0, 1]}]"#,
    );
    let expected = [
        ("/breath/phase", OscType::Int(3)),
        ("/dark", OscType::Float(75.0)),
        ("/breath/bpm", OscType::Float(1.0)),
    ];
    assert_eq!(
        sent(&mut routes, &frames(), Occasion::Changed),
        expected.map(|(address, value)| (address.to_owned(), value))
    );
}

#[test]
fn renamed_addresses_keep_people_apart() {
    let mut routes = routes(
        r#"only = []
        map = [{from = "/breath/wave", to = "/w"}]"#,
    );
    let addresses: Vec<_> =
        sent(&mut routes, &frames(), Occasion::Changed).into_iter().map(|(address, _)| address).collect();
    assert_eq!(addresses, ["/ana/w", "/ben/w"]);
}

#[test]
fn sending_allocates_nothing_once_started() {
    let (mut routes, mut frames) = (routes(""), frames());
    sent(&mut routes, &frames, Occasion::Everything);
    frames.people[0].1.set(Signal::Wave, 0.5);
    let mut bytes = 0;
    let used = allocation_counter::measure(|| {
        routes.emit(&frames, 0, Occasion::Everything, &mut |packet| bytes += packet.len())
    });
    assert!(used.count_total == 0 && bytes > 1000, "{used:?}");
}
