//! Holds the imports to the table of modules in docs/architecture.md.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Each module's row, counted from the top.
fn rows() -> BTreeMap<String, usize> {
    let page = fs::read_to_string(Path::new(ROOT).join("docs/architecture.md")).unwrap();
    let first_cells = page.lines().filter_map(|line| line.strip_prefix("| `")?.split(" |").next());
    let modules_in = |(row, cell): (usize, &str)| -> Vec<_> {
        cell.split(['`', ',', ' '])
            .filter_map(|name| Some((name.strip_suffix('/')?.to_owned(), row)))
            .collect()
    };
    first_cells.enumerate().flat_map(modules_in).collect()
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect()
}

/// The modules that this code names after `crate::`, outside its tests. A grouped import gives an empty name.
fn imports(code: &str) -> Vec<&str> {
    let code = code.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let paths = code.split("crate::").skip(1);
    paths.map(|path| path.split(|c: char| !c.is_ascii_lowercase() && c != '_').next().unwrap()).collect()
}

#[test]
fn each_module_imports_only_from_the_rows_below_it() {
    let (rows, mut checked, mut faults) = (rows(), 0, Vec::new());
    for folder in fs::read_dir(Path::new(ROOT).join("src")).unwrap().map(|entry| entry.unwrap().path()) {
        let module = folder.file_name().unwrap().to_str().unwrap();
        if !folder.is_dir() {
            continue;
        }
        let row = rows.get(module).unwrap_or_else(|| panic!("the table lacks {module}/"));
        for path in files_in(&folder) {
            let name = path.strip_prefix(&folder).unwrap().to_str().unwrap();
            if !name.ends_with(".rs")
                || ["tests", "bench.rs", "fuzz.rs"].iter().any(|test| name.contains(test))
            {
                continue;
            }
            for import in imports(&fs::read_to_string(&path).unwrap()) {
                checked += 1;
                if import != module && rows.get(import).is_none_or(|other| other <= row) {
                    faults.push(format!("{module}/{name} imports crate::{import}"));
                }
            }
        }
    }
    assert!(checked > 100 && faults.is_empty(), "of {checked} imports: {faults:#?}");
}
