use super::*;

const BEATS: usize = 40;

fn rr_ms(index: usize) -> f64 {
    (980.0 + 70.0 * (index as f64).sin()).round()
}

fn beat_s(index: usize) -> f64 {
    (0..=index).map(rr_ms).sum::<f64>() / 1000.0
}

/// As a phone stamps it: late, and three at a time.
fn arrival(t_s: f64) -> String {
    let t_s = (t_s / 3.0).ceil() * 3.0;
    format!("2022-04-25T11:{:02}:{:06.3}", (t_s / 60.0) as u32, t_s % 60.0)
}

pub fn exports() -> Vec<String> {
    vec![
        table("t_s,rr_ms\n", BEATS, |index| format!("{},{}", beat_s(index), rr_ms(index))),
        table("", BEATS, |index| rr_ms(index).to_string()),
        table("", BEATS, |index| format!("{:.3}", rr_ms(index) / 1000.0)),
        table("IBI (s)\n", BEATS, |index| (rr_ms(index) / 1000.0).to_string()),
        table("", BEATS, |index| format!("{:.3},{}", 100.0 + beat_s(index), rr_ms(index))),
        table("Phone timestamp,RR-interval [ms]\n", BEATS, |index| {
            format!("{},{}", arrival(beat_s(index)), rr_ms(index))
        }),
        // These intervals, beside two small numbers, have the length of gravity in milli-g.
        table(
            "Phone timestamp,PP-interval [ms],error estimate [ms],blocker,contact,hr [bpm]\n",
            BEATS,
            |index| format!("{},{},12,0,1,0", arrival(beat_s(index)), rr_ms(index)),
        ),
    ]
}

#[test]
fn every_export_gives_the_same_beats_however_it_is_saved() {
    for text in exports() {
        for (change, bytes) in resaved(&text).into_iter().chain([("nothing", text.clone().into())]) {
            let case = format!("{change} on {:?}", &text[..40]);
            let contents = read(bytes).unwrap_or_else(|error| panic!("{case}: {error}"));
            let is_said = contents.notes.starts_with("its numbers have no name, and are taken for heartbeat");
            assert_eq!(
                (contents.heart.len(), contents.notes.lines().count()),
                (BEATS, is_said.into()),
                "{case}"
            );
            for (index, (t_s, packet)) in contents.heart.iter().enumerate() {
                assert!(
                    (t_s - beat_s(index)).abs() < 1e-9 && packet.rr_ms[..] == [rr_ms(index) as f32],
                    "{case}"
                );
            }
        }
    }
}

#[test]
fn grouped_thousands_are_still_milliseconds() {
    for mark in [",", ".", " "] {
        let grouped = |rr_ms: f64| {
            if rr_ms < 1000.0 { rr_ms.to_string() } else { format!("1{mark}{:03}", rr_ms - 1000.0) }
        };
        let heart = read(table("", BEATS, |index| grouped(rr_ms(index)))).unwrap().heart;
        assert!((heart[BEATS - 1].0 - beat_s(BEATS - 1)).abs() < 1e-9, "{mark}");
    }
}

#[test]
fn stamps_show_lost_beats_but_one_wild_stamp_does_not() {
    let last_s = |late_s: &dyn Fn(usize) -> f64| {
        let text = table("time;rr\n", BEATS, |index| {
            format!("{};{}", 5000.0 + beat_s(index) + late_s(index), rr_ms(index))
        });
        (read(text).unwrap().heart[BEATS - 1].0 - beat_s(BEATS - 1)).round()
    };
    assert_eq!(last_s(&|index| if index < 20 { 0.0 } else { 120.0 }), 120.0);
    assert_eq!(last_s(&|index| if index == 20 { 120.0 } else { 0.0 }), 0.0);
    assert_eq!(last_s(&|index| if index == 0 { -900.0 } else { 0.0 }), 0.0);
}

#[test]
fn a_beat_that_the_sensor_disowns_is_left_out_but_keeps_its_time() {
    let contents =
        read(table("PP-interval [ms];blocker\n", 4, |index| format!("1000;{}", u8::from(index == 1))))
            .unwrap();
    assert_eq!(contents.heart.iter().map(|beat| beat.0).collect::<Vec<_>>(), [1.0, 3.0, 4.0]);
    assert!(contents.notes.contains("line 3"));
}

#[test]
fn a_list_of_rates_gives_rates_without_its_zeros() {
    let heart = read("Phone timestamp;HR [bpm]\n11:39:02.5;66\n11:39:03.5;0\n11:39:04.5;64\n").unwrap().heart;
    let rate = |bpm| HeartPacket { bpm, ..HeartPacket::default() };
    assert_eq!(heart, [(0.0, rate(66.0)), (2.0, rate(64.0))]);
}

#[test]
fn belts_pitch_tracks_and_breathing_rates_are_not_heartbeats() {
    let belt = |index: usize| 800.0 + 100.0 * (index as f64 / 16.0).sin();
    for text in [
        table("t_s,chest\n", 200, |index| format!("{},{}", index as f64 / 25.0, belt(index))),
        table("", 200, |index| belt(index).to_string()),
        table("belt\n", 200, |index| (belt(index) / 1000.0).to_string()),
        table("belt\n", 200, |index| rr_ms(index).to_string()),
        table("t_s,f0_hz\n", 200, |index| format!("{},{}", index as f64 / 100.0, rr_ms(index) / 2.0)),
        table("f0_hz\n", 200, |index| (rr_ms(index) / 2.0).to_string()),
        table("t_s,RR\n", 200, |index| format!("{index},{}", 12 + index % 3)),
        table("t_s,bpm\n", 200, |index| format!("{index},{}", 12 + index % 3)),
        table("", 200, |index| beat_s(index).to_string()),
    ] {
        assert!(read(&text).is_err(), "{}", &text[..40]);
    }
}

fn all_intervals(text: &str) -> (Vec<f64>, String) {
    let contents = read(text).unwrap();
    (contents.heart.iter().flat_map(|beat| &beat.1.rr_ms).map(|&ms| f64::from(ms)).collect(), contents.notes)
}

#[test]
fn several_intervals_in_a_row_are_all_beats() {
    let truth: Vec<_> = (0..120).map(rr_ms).collect();
    for (header, list) in [
        ("time,hr,rr\n", "A|B"),
        ("time,hr,rr\n", "A B"),
        ("time,hr,rr\n", "A;B"),
        ("time,hr,rr\n", "\"[A, B]\""),
        ("time,hr,rr\n", "A,B"),
        ("time,hr,rr1,rr2\n", "A,B"),
    ] {
        let text = table(header, 60, |row| {
            let list =
                list.replace('A', &truth[2 * row].to_string()).replace('B', &truth[2 * row + 1].to_string());
            format!("{:.2},61,{list}", beat_s(2 * row + 1))
        });
        assert_eq!(all_intervals(&text), (truth.clone(), String::new()), "{list}");
    }
}

#[test]
fn an_interval_that_is_logged_until_the_next_counts_once() {
    let latest = |row: usize| (0..200).rfind(|&beat| beat_s(beat) <= 1.0 + row as f64 / 5.0).unwrap();
    let text = table("time,hr,rr\n", 400, |row| format!("{},61,{}", row as f64 / 5.0, rr_ms(latest(row))));
    let mut truth: Vec<_> = (0..=latest(399)).map(rr_ms).collect();
    truth.dedup();
    assert_eq!(all_intervals(&text), (truth, "repeated intervals were counted once".into()));
}

#[test]
fn intervals_that_do_not_add_up_keep_the_files_time_and_say_so() {
    let text = table("time,hr,rr\n", 100, |row| format!("{:.1},61,{}", 2.0 * row as f64 + 0.1, rr_ms(row)));
    let contents = read(text).unwrap();
    assert!(contents.notes.contains("add up to 49%") && (contents.heart[99].0 - 198.0).abs() < 0.01);
}

#[test]
fn a_start_time_above_the_beats_and_full_width_digits_are_read() {
    let truth: Vec<_> = (0..BEATS).map(rr_ms).collect();
    let seconds = |index| format!("{:.6},{:.6}", beat_s(index), rr_ms(index) / 1000.0);
    assert_eq!(all_intervals(&table("1600000000.000000, IBI\n", BEATS, seconds)).0, truth);
    assert_eq!(
        all_intervals(&table("", BEATS, |index| rr_ms(index).to_string().replace('9', "９"))).0,
        truth
    );
}
