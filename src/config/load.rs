//! From a file to a checked config, with errors that point at the line.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use toml::de::{DeTable, DeValue};

use super::Config;
use super::explain::explain;
use super::warnings::ConfigWarnings;
use crate::sense::acoustic::{self, Weights};

const MAX_CONFIG_BYTES: u64 = 1 << 20;
const MAX_MODEL_BYTES: u64 = 16 << 20;

#[derive(Debug, thiserror::Error)]
#[error("{}{}: {problem}", path.display(), line.map(|line| format!(", line {line}")).unwrap_or_default())]
pub struct ConfigError {
    path: PathBuf,
    line: Option<usize>,
    pub problem: String,
}

impl ConfigError {
    fn new(path: &Path, line: Option<usize>, problem: String) -> Self {
        Self { path: path.to_owned(), line, problem }
    }
}

fn read_at_most(path: &Path, limit: u64) -> Result<Vec<u8>, ConfigError> {
    let read = || -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        File::open(path)?.take(limit + 1).read_to_end(&mut bytes)?;
        Ok(bytes)
    };
    let problem = match read() {
        Ok(bytes) if bytes.len() as u64 <= limit => return Ok(bytes),
        Ok(_) => format!("it is over {} MB; check that this is the right file", limit >> 20),
        Err(error) => format!("cannot read it ({error}); check the path"),
    };
    Err(ConfigError::new(path, None, problem))
}

/// UTF-8, or UTF-16 with a byte-order mark as Windows editors write it.
pub fn read_text(path: &Path) -> Result<String, ConfigError> {
    let bytes = read_at_most(path, MAX_CONFIG_BYTES)?;
    let (text, _, damaged) = encoding_rs::UTF_8.decode(&bytes);
    match text.find(['\u{fffd}', '\0']).filter(|_| damaged || text.contains('\0')) {
        Some(at) => Err(ConfigError::new(
            path,
            Some(line_at(&text, at)),
            "this is not UTF-8; save it as UTF-8".into(),
        )),
        None => Ok(text.into_owned()),
    }
}

pub fn load_weights(settings: &acoustic::AcousticSettings) -> Result<Arc<Weights>, ConfigError> {
    let Some(path) = &settings.model else { return Ok(Weights::built_in()) };
    Weights::from_bytes(&read_at_most(path, MAX_MODEL_BYTES)?)
        .map(Arc::new)
        .map_err(|error| ConfigError::new(path, None, format!("acoustic.model names this file, but {error}")))
}

impl Config {
    pub fn load(path: &Path) -> Result<Self, ConfigError> {
        Self::parse(&read_text(path)?, path)
    }

    /// Relative paths in `text` start from the folder of `path`, so that a service finds them too.
    pub fn parse(text: &str, path: &Path) -> Result<Self, ConfigError> {
        let mut config: Self = toml::from_str(text).map_err(|error| {
            let line = error.span().map(|span| line_at(text, span.start));
            let quoted = line.and_then(|line| text.lines().nth(line - 1)).unwrap_or_default();
            ConfigError::new(path, line, explain(error.message(), quoted))
        })?;
        // This fails only for an empty path or a lost working folder. Relative paths then stay as written.
        let config_path = std::path::absolute(path).ok();
        for inner in [&mut config.acoustic.model, &mut config.record.dir].into_iter().flatten() {
            if let (Ok(rest), Some(home)) = (inner.strip_prefix("~"), std::env::home_dir()) {
                *inner = home.join(rest);
            } else if let Some(config_path) = &config_path {
                *inner = config_path.with_file_name(&*inner);
            }
        }
        config.validate().map_err(|problem| ConfigError::new(path, line_of_key(text, &problem), problem))?;
        config.warnings = ConfigWarnings::about(&config, text);
        Ok(config)
    }
}

fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// The line of the key that a problem starts with, if the file sets it once or with the value quoted.
fn line_of_key(text: &str, problem: &str) -> Option<usize> {
    let root = DeValue::Table(DeTable::parse(text).ok()?.into_inner());
    let mut found = vec![(&root, 0..0)];
    for key in problem.split([' ', ':']).next()?.split('.') {
        let tables = found.iter().flat_map(|(value, _)| match value {
            DeValue::Array(items) => items.iter().map(|item| item.get_ref()).collect(),
            single => vec![*single],
        });
        found =
            tables.filter_map(|table| table.get(key)).map(|value| (value.get_ref(), value.span())).collect();
    }
    let is_quoted = |span: &std::ops::Range<usize>| problem.contains(&format!(" {}", &text[span.clone()]));
    let (_, span) = found.iter().rfind(|(_, span)| found.len() == 1 || is_quoted(span))?;
    Some(line_at(text, span.start))
}
