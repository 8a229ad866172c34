//! The header decides, and an export's blocks, comments and sequence numbers are followed.

use super::*;

fn belt(row: usize) -> f32 {
    500.0 + (row % 40) as f32
}

#[test]
fn a_column_of_notes_costs_no_row_whatever_it_says() {
    for note in ["without music", "rest; eyes shut", "gravity", "a|b\tc", "\"in, out\"", "5\" deep", "{x}"] {
        let text = table("t_s,condition,belt\n", 300, |row| {
            format!("{},{},{}", row as f64 / 25.0, if row < 20 { "gyroscope" } else { note }, belt(row))
        });
        let read = read(text).unwrap();
        assert_eq!((read.belt.len(), read.notes, read.passed_over), (300, "".into(), "".into()), "{note}");
    }
}

#[test]
fn names_count_by_whole_words_and_by_their_ascii() {
    let z_of = |header: &[u8]| {
        let rows = table("\n", 60, |row| format!("{},0.1,0.2,9.8,0", row as f64 / 50.0));
        read([header, rows.as_bytes()].concat()).unwrap().motion[0].g[2].round()
    };
    let phyphox = "Time (s),Acceleration x (m/s²),Acceleration y (m/s²),Acceleration z (m/s²),n";
    assert_eq!([phyphox.as_bytes(), &encoding_rs::WINDOWS_1252.encode(phyphox).0].map(z_of), [-1.0; 2]);
    assert_eq!(z_of(b"t_s,proto_acc_x,proto_acc_y,proto_acc_z,inhale_start"), 1.0);
}

#[test]
fn unknown_names_are_listed_and_never_guessed_at() {
    let text =
        table("time,sideways,along,upward\n", 60, |row| format!("{},0.01,0.02,0.99", row as f64 / 50.0));
    let advice = read(&text).unwrap_err();
    assert!(advice.contains("\"upward\"") && advice.contains("--axes"), "{advice}");
    let axes = Some(["sideways", "3", "Upward"].map(String::from).into());
    assert_eq!(
        read_with(&text, &ReadOptions { axes, ..ReadOptions::default() }).unwrap().motion[59].g,
        [0.01, 0.02, 0.99]
    );
}

#[test]
fn recorders_own_names_for_intervals_are_known() {
    let emotibit = "LocalTimestamp,EmotiBitTimestamp,DataLength,TypeTag,ProtocolVersion,DataReliability,BI\n";
    for text in [
        table(emotibit, 80, |row| format!("{},{},1,BI,1,100,960", 1.7e9 + 0.96 * row as f64, 960 * row)),
        table("duration,offline\n", 80, |_| "960,false".into()),
    ] {
        let read = read(text).unwrap();
        assert!(read.motion.is_empty() && read.heart.len() == 80 && read.heart[79].1.rr_ms[..] == [960.0]);
    }
}

#[test]
fn each_block_has_its_own_rate_and_a_comment_is_no_column() {
    let block = |hz: usize, titles: &str| {
        let head = format!("Interval=\t{} s\nChannelTitle=\t{titles}\nTopValue=\t5\t5\n", 1.0 / hz as f64);
        table(&head, 4 * hz, |row| {
            format!("{row}\t{}\t7{}", belt(row), if row == 0 { "\t#* go 2" } else { "" })
        })
    };
    let both = read(block(10, "Resp\tTrigger") + &block(20, "Resp\tTrigger")).unwrap();
    assert_eq!((both.belt.len(), both.belt[0], both.belt[119]), (120, (0.0, 500.0), (7.95, 539.0)));
    assert!(
        read(block(10, "Resp\tTrigger") + &block(10, "Trigger\tResp"))
            .unwrap_err()
            .contains("columns change")
    );
}

#[test]
fn samples_that_a_sequence_number_misses_leave_their_gap() {
    let head = r#"# {"a": {"sensor": ["RESP"], "column": ["nSeq", "A1"], "sampling rate": 10}}"#;
    let kept: Vec<_> = (0..100).filter(|row| row % 20 < 15).collect();
    let text = table(&format!("{head}\n# EndOfHeader\n"), kept.len(), |at| {
        format!("{}\t{}", kept[at] % 16, kept[at])
    });
    let read = read(text).unwrap();
    assert!(read.belt.iter().all(|&(t_s, row)| (10.0 * t_s - f64::from(row)).abs() < 1e-6));
    assert!(read.notes.contains("20 samples are missing"), "{}", read.notes);
}

#[test]
fn only_the_first_of_two_lists_is_read() {
    let list = "0.812\n0.790\n0.845\n0.830\n".repeat(10);
    let read = read(format!("Raw beats\n{list}\nCorrected beats\n{list}")).unwrap();
    assert!(
        read.heart.len() == 40 && read.notes.contains("another list begins on line 43"),
        "{}",
        read.notes
    );
}

#[test]
fn rows_without_this_sensor_and_repeated_times_are_counted() {
    let cell = |row: usize| if row.is_multiple_of(3) { String::new() } else { belt(row).to_string() };
    let text = table("t_s,belt,n\n", 90, |row| format!("{},{},1", (row - row / 89) as f64 / 25.0, cell(row)));
    assert!(read(text).unwrap().passed_over.starts_with("31 rows"));
}
