use super::*;
use crate::wire::phone::tests::{FORMATS, chest};

const ROWS: usize = 60;
const G: f64 = 9.80665;

fn t_s(index: usize) -> f64 {
    index as f64 / 50.0
}

fn axes(index: usize, scale: f64) -> String {
    chest(3, t_s(index)).map(|g| format!("{:.5}", scale * g)).join(",")
}

fn own(time: impl Fn(usize) -> f64) -> String {
    table("t_s,x_g,y_g,z_g\n", ROWS, |index| format!("{},{}", time(index), axes(index, 1.0)))
}

fn csv_exports() -> Vec<String> {
    let unix_ns = |index| 1_745_877_875_000_000_000 + 20_000_000 * index;
    vec![
        own(t_s),
        table("time,seconds_elapsed,z,y,x\n", ROWS, |index| {
            let [x, y, z] = chest(3, t_s(index));
            format!("1.74588E+18,{},{z},{y},{x}", 0.03 + t_s(index))
        }),
        table(
            "Time (s),Acceleration x (m/s^2),Acceleration y (m/s^2),Acceleration z (m/s^2)\n",
            ROWS,
            |index| format!("{:E},{}", t_s(index), axes(index, -G)),
        ),
        table("time,gFx,gFy,gFz,ax,ay,az,\n", ROWS, |index| {
            format!("{},{},0.6,0.8,0,", t_s(index), axes(index, -1.0))
        }),
        table("Phone timestamp,sensor timestamp [ns],X [mg],Y [mg],Z [mg]\n", ROWS, |index| {
            format!("2022-04-25T11:39:36.978,{},{}", unix_ns(index), axes(index, 1000.0))
        }),
        table("Phone timestamp,sensor timestamp [ns],X [mg],Y [mg],Z [mg]\n", ROWS, |index| {
            format!("2022-04-25T11:39:{:06.3},7.04202E+17,{}", t_s(index), axes(index, 1000.0))
        }),
        table("@ HyperIMU\n@ SamplingTime: 20ms\n0,0,0,0,0,0\n", ROWS, |index| {
            format!("{},0.3,0.1,0", axes(index, -G))
        }),
        table(
            "@ HyperIMU\n@ Sampling Rate:20ms\nLIS3D_x,LIS3D_y,LIS3D_z,GRAVITY_x,GRAVITY_y,GRAVITY_z\n",
            ROWS,
            |index| format!("{},0,0,9.8", axes(index, -G)),
        ),
        table("", ROWS, |index| format!("{},{},1.0", t_s(index), axes(index, 1.0))),
    ]
}

pub fn exports() -> Vec<String> {
    let streams = FORMATS.iter().filter(|format| format.name != "three numbers").filter_map(|format| {
        let datagrams = (0..ROWS).flat_map(|index| (format.send)(index, t_s(index), chest(3, t_s(index))));
        String::from_utf8(datagrams.flatten().collect()).ok().filter(|text| !text.contains('\0'))
    });
    let entry = |name: &str, index: usize, [x, y, z]: [f64; 3]| {
        format!(
            r#"{{"sensor":"{name}","time":"{}","seconds_elapsed":"0","x":"{x}","y":"{y}","z":"{z}"}}"#,
            20_000_000 * index
        )
    };
    let linear = (0..ROWS).map(|index| entry("Accelerometer", index, [0.01; 3]));
    let raw = (0..ROWS).map(|index| entry("AccelerometerUncalibrated", index, chest(3, t_s(index))));
    let by_sensor = format!("[\n{}\n]", linear.chain(raw).collect::<Vec<_>>().join(",\n"));
    csv_exports().into_iter().chain(streams).chain([by_sensor]).collect()
}

fn assert_is_the_chest(bytes: &[u8], case: &str) {
    let contents = read(bytes).unwrap_or_else(|error| panic!("{case}: {error}"));
    assert_eq!((contents.motion.len(), contents.notes.as_str()), (ROWS, ""), "{case}");
    for (index, sample) in contents.motion.iter().enumerate() {
        let near = (0..3).all(|axis| (f64::from(sample.g[axis]) - chest(3, t_s(index))[axis]).abs() < 1e-4);
        assert!(near && (sample.t_s - t_s(index)).abs() < 1e-5, "{case}: {sample:?}");
    }
}

#[test]
fn every_export_gives_the_same_samples() {
    exports().iter().for_each(|text| assert_is_the_chest(text.as_bytes(), &text[..100]));
}

#[test]
fn a_spreadsheet_changes_nothing() {
    for text in csv_exports() {
        for (change, bytes) in resaved(&text) {
            assert_is_the_chest(&bytes, &format!("{change} on {}", &text[..60]));
        }
    }
}

fn times(text: String) -> (Vec<f64>, String) {
    let contents = read(text).unwrap();
    (contents.motion.iter().map(|sample| sample.t_s).collect(), contents.notes)
}

#[test]
fn its_own_clock_is_kept_exactly_with_real_gaps() {
    let time = |index| 12.345 + t_s(index) + if index < 30 { 0.0 } else { 900.0 };
    assert_eq!(times(own(time)), ((0..ROWS).map(time).collect(), String::new()));
}

#[test]
fn a_wild_stamp_costs_only_its_row() {
    for (row, wild_s) in
        [0, 30, ROWS - 1].into_iter().flat_map(|row| [1.7e9, -500.0, 400.0].map(|wild_s| (row, wild_s)))
    {
        let (times, notes) = times(own(|index| if index == row { wild_s } else { t_s(index) }));
        assert_eq!(times, (0..ROWS).filter(|&index| index != row).map(t_s).collect::<Vec<_>>());
        assert!(notes.starts_with(&format!("1 row skipped, on line {}: its time", row + 2)), "{notes}");
    }
}

#[test]
fn a_clock_that_jumps_is_joined_up() {
    for (jump_s, gap_s) in [(-80.0, 0.0), (1e9, 9.98)] {
        let (times, notes) = times(own(|index| t_s(index) + if index < 30 { 0.0 } else { jump_s }));
        assert!(times.len() == ROWS && (times[ROWS - 1] - t_s(ROWS - 1) - gap_s).abs() < 1e-5, "{times:?}");
        assert!(notes.contains("line 32"), "{notes}");
    }
}

#[test]
fn damaged_rows_are_counted_and_placed() {
    let text =
        own(t_s).replace("\n0.2,", "\n0.2,0,").replace("\n0.4,", "\nNaN,").replace("\n0.6,", "\noops\n0.6,");
    assert_eq!(times(text).1, "3 rows skipped, the first on line 12: it has more cells than the header");
}

#[test]
fn what_cannot_be_read_rightly_is_refused() {
    let rows = |header: &str, row: &dyn Fn(usize) -> String| table(header, ROWS, row);
    for (text, words) in [
        (
            rows("time,seconds_elapsed,z,y,x\n", &|index| format!("1,{},0.02,0.3,0.1", t_s(index))),
            "in Sensor Logger, switch on",
        ),
        (
            rows("t_s,gyro_x,gyro_y,gyro_z\n", &|index| format!("{},{}", t_s(index), axes(index, 1.0))),
            "no accelerometer",
        ),
        (rows("x,y,z\n", &|index| axes(index, 1.0)), "add one named t_s"),
        (
            rows("t_s,x,y,z\n", &|index| format!("{},{}", t_s(index), axes(index, 16_384.0))),
            "does not come to 1 g",
        ),
        (rows("timestamp,x,y,z\n", &|index| format!("1.50099E+12,{}", axes(index, G))), "spreadsheet"),
        (
            rows("time,seconds_elapsed,z,y\n", &|index| format!("1,{},-0.9,-0.4", t_s(index))),
            "x axis is missing",
        ),
        (
            rows("t_s,x,y,z\n", &|index| format!("{},(0.6),0,0.8", t_s(index))),
            "\"x\" does not hold plain numbers",
        ),
        (own(|index| -t_s(index)), "oldest first"),
        (own(t_s) + "t_s,z_g,y_g,x_g\n2,0,0,1\n", "line 63: the columns change"),
    ] {
        let error = read(text).unwrap_err();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn memory_is_flat_however_long_a_table_or_json_list() {
    let csv = |rows| table("t_s,x,y,z\n", rows, |index| format!("{},0,0,1", t_s(index)));
    let json =
        |rows| table("[", rows, |index| format!(r#"{{"t_s":{},"x":0,"y":0,"z":1}},"#, t_s(index))) + "]";
    for text in [&csv as &dyn Fn(usize) -> String, &json] {
        let [short, long] = [8000, 30_000].map(|rows| {
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&file, text(rows)).unwrap();
            let memory = allocation_counter::measure(|| {
                let mut opened = open(file.path(), &PhoneFormat::default(), &ReadOptions::default()).unwrap();
                let Some(Source::Table(motion)) = opened.sources.pop() else { panic!() };
                assert_eq!(motion.count(), rows);
            });
            memory.bytes_total
        });
        assert!(long < short + 1000, "{short} and {long} bytes");
    }
}

#[test]
fn clocks_are_known_in_any_language_and_unit() {
    type Spelling = fn(f64) -> String;
    let clocks: [(&str, Spelling); 4] = [
        ("Zeit", |t_s| format!("04.03.2026 11:59:{:06.3}", 3.0 + t_s)),
        ("時間", |t_s| format!("{t_s:.3}")),
        ("date", |t_s| format!("{:.11}", 46_085.5 + t_s / 86_400.0)),
        ("time_minutes", |t_s| format!("{:.8}", t_s / 60.0)),
    ];
    for (name, clock) in clocks {
        let text = table(&format!("{name},x,y,z\n"), ROWS, |index| {
            format!("{},{}", clock(t_s(index)), axes(index, 1.0))
        });
        let last_s = read(text).unwrap().motion[ROWS - 1].t_s;
        assert!((last_s - t_s(ROWS - 1)).abs() < 0.001, "{name}: {last_s}");
    }
}

#[test]
fn times_in_another_unit_than_their_name_says_are_refused_by_name() {
    for scale in [1000.0, 100.0, 0.001] {
        let advice = read(own(|index| scale * t_s(index))).unwrap_err();
        assert!(advice.contains("name the column for it"), "{advice}");
    }
}

#[test]
fn a_record_that_nests_too_deep_costs_only_itself() {
    let deep = |index| {
        if index == 30 { format!(r#","d":{}1{}"#, "[".repeat(17), "]".repeat(17)) } else { String::new() }
    };
    let text = table("", ROWS, |index| {
        format!(r#"{{"t":{},"acc":[{}]{}}}"#, t_s(index), axes(index, 1.0), deep(index))
    });
    let contents = read(text).unwrap();
    assert!(
        contents.motion.len() == ROWS - 1 && contents.notes.starts_with("1 row skipped"),
        "{}",
        contents.notes
    );
}
