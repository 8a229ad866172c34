use super::*;

const ROWS: usize = 200;

/// 15 breaths a minute at 10 Hz.
fn belt(row: usize) -> f32 {
    (650.0 - 140.0 * (std::f32::consts::TAU * row as f32 / 40.0).cos()).round()
}

fn rows(header: &str, row: impl Fn(f64, f32) -> String) -> String {
    table(header, ROWS, |index| row(index as f64 / 10.0, belt(index)))
}

pub fn examples() -> [(&'static str, String); 7] {
    let devices = r#"{"b": {"position": 0, "sensor": ["ECG"], "column": ["nSeq", "DI", "CH1"], "sampling rate": 10},
        "a": {"position": 1, "sensor": ["RESPIRATION"], "column": ["nSeq", "DI", "CH1"], "sampling rate": 10}}"#;
    let opensignals =
        format!("# OpenSignals Text File Format\n# {}\n# EndOfHeader\n", devices.replace('\n', ""));
    let biopac = "a.acq\n100 msec/sample\n2 channels\nECG (.5 - 35 Hz)\nmV\nRSP100C\nVolts\nmin\tCH1\tCH2\t\n\t200\t200\t\n";
    let labchart = "Interval=\t0.1 s\nTimeFormat=\tStartOfBlock\nChannelTitle=\tPulse wave\tBreath\nRange=\t10 V\t10 V\n";
    let vernier = "\"Data Set 1:Time(s)\",\"Data Set 1:Force(N)\",\"Data Set 1:Respiration Rate(bpm)\"\n";
    [
        ("OpenSignals", rows(&opensignals, |_, belt| format!("1\t0\t512\t1\t0\t{belt}\t"))),
        ("BIOPAC", rows(biopac, |t_s, belt| format!("{:.2}\t0.5\t{belt}\t", t_s / 60.0))),
        ("LabChart", rows(labchart, |t_s, belt| format!("{t_s}\t0.5\t{belt}"))),
        ("Vernier", rows(vernier, |t_s, belt| format!("{t_s},{belt},"))),
        ("stamped", rows("10:00:00.000 -> ready\n", |t_s, belt| format!("10:00:{t_s:06.3} -> {belt}"))),
        ("labelled", rows("", |t_s, belt| format!("millis:{:.0}\tStretch: {belt}", 1000.0 * t_s))),
        ("bare", rows("", |t_s, belt| format!("{:.0},{belt}", 1000.0 * t_s))),
    ]
}

#[track_caller]
fn assert_belt(read: Result<Contents, String>, how: &str) -> String {
    let Contents { belt: found, notes, .. } = read.unwrap_or_else(|error| panic!("{how}: {error}"));
    let is_right = |(row, (t_s, value)): (usize, &(f64, f32))| {
        (t_s - row as f64 / 10.0).abs() < 1e-6 && *value == belt(row)
    };
    assert!(found.len() == ROWS && found.iter().enumerate().all(is_right), "{how}: {notes} {found:?}");
    notes
}

/// As a spreadsheet saves a sheet that it has parted at `from`.
fn through_a_spreadsheet(text: &str, from: char, to: &str) -> String {
    let quoted = |cell: &str| {
        if cell.contains(['"', ',', ';']) {
            format!("\"{}\"", cell.replace('"', "\"\""))
        } else {
            cell.into()
        }
    };
    let local = |cell: &str| {
        if to == ";" && cell.parse::<f64>().is_ok() { cell.replace('.', ",") } else { quoted(cell) }
    };
    let width = text.lines().map(|line| line.split(from).count()).max().unwrap();
    let line = |line: &str| {
        line.split(from).chain(std::iter::repeat("")).take(width).map(local).collect::<Vec<_>>().join(to)
            + "\r\n"
    };
    text.lines().map(line).collect()
}

#[test]
fn recorders_exports_give_their_belt_however_they_are_saved_again() {
    for (maker, text) in examples() {
        let from = if text.contains('\t') { '\t' } else { ',' };
        let text_without_quotes = if maker == "Vernier" { text.replace('"', "") } else { text.clone() };
        let utf16: Vec<u8> = format!("\u{feff}{}", text.replace('\n', "\r\n"))
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect();
        let saved =
            [",", ";", "\t"].map(|to| through_a_spreadsheet(&text_without_quotes, from, to).into_bytes());
        for (index, bytes) in
            [text.clone().into(), text.replace('\n', "\r").into(), utf16].into_iter().chain(saved).enumerate()
        {
            assert_belt(read(bytes), &format!("{maker} {index}"));
        }
    }
}

#[test]
fn a_row_of_units_does_not_replace_the_names() {
    assert_belt(read(rows("Time,Chest stretch\ns,V\n", |t_s, belt| format!("{t_s},{belt}"))), "");
}

#[test]
fn a_belt_has_its_own_clock_in_its_own_unit() {
    assert_belt(read(rows("min,RSP\n", |t_s, belt| format!("{},{belt}", t_s / 60.0))), "minutes");
    assert_belt(
        read(rows("millis,value\n", |t_s, belt| format!("{:.0},{belt}", 1000.0 * t_s))),
        "a sketch's",
    );
    let runs = rows("A:Time(s),A:Force(N),B:Time(s),B:Force(N)\n", |t_s, belt| {
        format!("{},1,{t_s},{belt}", 2.0 * t_s)
    });
    assert_belt(read(&runs), "the first run is flat");
    let chosen = |column: &str| {
        read_with(
            &runs,
            &ReadOptions { belt: Some(column.into()), is_only_file: true, ..ReadOptions::default() },
        )
    };
    assert_belt(chosen("4"), "the second run");
    assert!(chosen("9").unwrap_err().contains("no column \"9\""));
}

#[test]
fn a_comma_in_a_belts_number_is_not_misread() {
    let grouped = |belt: f32| {
        if belt < 700.0 { format!("{}", belt + 300.0) } else { format!("\"1,{:03}\"", belt - 700.0) }
    };
    assert!(
        read(rows("t_s,belt\n", |t_s, belt| format!("{t_s},{}", grouped(belt))))
            .unwrap_err()
            .contains("thousands")
    );
    let local = rows("", |_, belt| format!("{:.2}", belt / 100.0).replace('.', ","));
    assert_eq!(
        read_with(local, &ReadOptions { rate_hz: Some(10.0), ..ReadOptions::default() }).unwrap().belt[0],
        (0.0, 5.1)
    );
}

#[test]
fn bare_numbers_are_never_taken_for_something_in_silence() {
    let log = rows("", |_, belt| belt.to_string());
    assert!(read(&log).unwrap_err().contains("--sample-rate HZ if they are a belt's, or --intervals 1"));
    let noisy = table("", ROWS, |row| (belt(row) + (row * row % 7) as f32 * 12.0).to_string());
    assert!(read(noisy).unwrap_err().contains("neither a name nor a time"));
    assert_belt(
        read_with(&log, &ReadOptions { rate_hz: Some(10.0), ..ReadOptions::default() }),
        "with a rate",
    );
    assert_eq!(
        read_with(&log, &ReadOptions { intervals: Some("1".into()), ..ReadOptions::default() })
            .unwrap()
            .heart
            .len(),
        ROWS
    );
    assert!(read("812\n790\n805\n830\n".repeat(20)).unwrap().notes.contains("taken for heartbeat intervals"));
}

#[test]
fn every_sensor_of_a_table_is_read_with_or_without_times() {
    let timed =
        rows("t_s,x_g,y_g,z_g,thorax,abdomen,hr\n", |t_s, belt| format!("{t_s},0.1,0.1,-0.99,{belt},1,61"));
    let untimed: String =
        timed.lines().map(|line| format!("{}\n", line.split_once(',').unwrap().1)).collect();
    for (text, rate_hz) in [(&timed, None), (&timed, Some(99.0)), (&untimed, Some(10.0))] {
        let read = read_with(text, &ReadOptions { rate_hz, ..ReadOptions::default() });
        assert!(
            read.as_ref().is_ok_and(|own| own.motion.len() == ROWS && own.heart.len() == ROWS),
            "{read:?}"
        );
        assert!(assert_belt(read, "").contains("\"abdomen\", left unread"));
    }
    assert_eq!(
        read_with(&timed, &ReadOptions { belt: Some("Abdomen".into()), ..ReadOptions::default() })
            .unwrap()
            .belt[0]
            .1,
        1.0
    );
}

#[test]
fn opensignals_gives_acceleration_only_once_it_is_in_g() {
    for (converted, samples) in [(1, ROWS), (0, 0)] {
        let device = r#""sensor": ["RESP", "ACC", "ACC", "ACC"], "column": ["n", "A1", "A2", "A3", "A4"], "sampling rate": 10"#;
        let header = format!("# {{\"a\": {{{device}, \"convertedValues\": {converted}}}}}\n# EndOfHeader\n");
        let read = read(rows(&header, |_, belt| format!("1\t{belt}\t0.1\t0.1\t0.98")));
        assert_eq!(read.as_ref().unwrap().motion.len(), samples);
        assert_belt(read, "");
    }
}

#[test]
fn polars_older_files_give_intervals_or_rates() {
    let file = |interval, rows: &str| {
        read(format!("[Params]\nInterval={interval}\n\n[HRData]\n{}", rows.repeat(30))).unwrap().heart
    };
    assert_eq!(file(238, "800\n")[29].1.rr_ms[..], [800.0]);
    assert_eq!(file(5, "72\t0\n").last().map(|(t_s, own)| (*t_s, own.bpm)), Some((145.0, 72.0)));
}

#[test]
fn a_file_that_is_cut_or_mostly_damaged_or_of_another_kind_says_so() {
    let [(_, opensignals), (_, biopac), ..] = examples();
    let plain = rows("t_s,belt\n", |t_s, belt| format!("{t_s},{belt}"));
    assert!(read(&biopac[..biopac.len() / 2]).unwrap().notes.contains("of 200 rows are there"));
    let cut = read(&plain[..plain.len() - 2]).unwrap();
    assert!(cut.belt.len() == ROWS - 1 && cut.notes.contains("cut short within line 201"), "{}", cut.notes);
    for (bytes, words) in [
        (plain + &"garbled\n".repeat(ROWS + 1), "most of it could not be used (201 rows skipped"),
        (
            opensignals.replace("RESPIRATION", "EDA"),
            "this OpenSignals file's columns (\"CH1 ECG\", \"CH1 EDA\") hold no belt by name, but a raw ECG",
        ),
        (format!("{:168}31.12.2410.15.00{:5000}", 0.to_string(), ""), "EDF"),
        ("<?xml version=\"1.0\"?>\n<a>1</a>".into(), "XML"),
    ] {
        let error = read(bytes).unwrap_err();
        assert!(error.contains(words), "{error}");
    }
    assert!(read(b"\xFF\xF1\x50\x40\x01\x7F\xFC\x01").unwrap_err().contains("AAC"));
}

#[test]
fn a_phones_records_are_read_when_a_table_with_a_stated_rate_follows_them() {
    let record = |row: usize| {
        let time_ns = 1_700_000_000_000_000_000 + 100_000_000 * row as u64;
        format!(r#"{{"name":"gravity","time":{time_ns},"values":{{"x":0.1,"y":0.2,"z":9.8}}}}"#)
    };
    let records = table("Interval=\t0.1 s\nChannelTitle=\tBreath\n1\t2\n", ROWS, record);
    assert_eq!(read(records + "t_s\tbelt\n0\t500\n").unwrap().motion.len(), ROWS);
}
