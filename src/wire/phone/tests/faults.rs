use proptest::prelude::*;

use super::*;
use crate::wire::fuzz::seeded;

fn sensorlog((index, t_s): (usize, f64)) -> (f64, String) {
    (t_s, sensorlog_row(index, t_s, chest(0, t_s)))
}

#[test]
fn a_stream_without_a_header_is_understood_by_its_fourth_row() {
    assert_eq!(hear(&mut decoder(), ticks(0..4).map(sensorlog)).samples.len(), 4);
}

#[test]
fn a_row_number_is_not_taken_for_a_clock_when_rows_are_lost() {
    let rows = ticks(0..300).step_by(5).map(|(index, t_s)| {
        (t_s, format!("{},{index},{}", time_of_day(t_s), csv(chest(0, t_s), 1.0) + ",0"))
    });
    assert!(misfit_g(&hear(&mut decoder(), rows.skip(1)).samples, 0) < 1e-4);
}

#[test]
fn a_sensor_that_reads_well_under_or_over_1_g_is_still_found() {
    for gain in [0.85, 1.15] {
        let rows = ticks(0..100)
            .map(|(index, t_s)| (t_s, sensorlog_row(index, t_s, chest(0, t_s).map(|g| gain * g))));
        assert_eq!(hear(&mut decoder(), rows).samples.len(), 100, "{gain}");
    }
}

#[test]
fn a_body_full_of_junk_is_given_up_and_the_next_is_read() {
    let rows: String = ticks(0..10).map(|tick| sensorlog(tick).1).collect();
    let mut decoder = decoder();
    assert_eq!(hear(&mut decoder, [(0.2, "junk\n".repeat(MAX_FAULTS_PER_PACKET) + &rows)]).samples, []);
    assert_eq!(hear(&mut decoder, [(0.2, rows)]).samples.len(), 10);
}

#[test]
fn any_app_can_follow_any_other() {
    for (first, second) in FORMATS.iter().flat_map(|first| FORMATS.iter().map(move |second| (first, second)))
    {
        let mut decoder = decoder();
        let mut send = |format: &Format, start_s: f64, rows| {
            let datagrams = ticks(rows).flat_map(|(index, t_s)| {
                (format.send)(index, t_s, chest(3, start_s + t_s))
                    .into_iter()
                    .map(move |bytes| (start_s + t_s, bytes))
            });
            hear(&mut decoder, datagrams)
        };
        send(first, 0.0, 0..30);
        send(second, 5.0, 0..120);
        let heard = send(second, 5.0, 120..140);
        let case =
            format!("{} after {}: {:?}", second.name, first.name, (&heard.errors, heard.samples.last()));
        // Bare rows after HyperIMU's greeting are taken to have its sign.
        let negated: Vec<_> = heard
            .samples
            .iter()
            .map(|&MotionSample { t_s, g }| MotionSample { t_s, g: g.map(|g| -g) })
            .collect();
        let right = if first.app == Some("HyperIMU") && second.name == "three numbers" {
            &negated
        } else {
            &heard.samples
        };
        assert!(right.len() == 20 && misfit_g(right, 3) < 0.002, "{case}");
    }
}

#[test]
fn columns_can_change_under_an_old_header() {
    let mut decoder = decoder();
    hear(&mut decoder, [(0.0, SENSORLOG_HEADER.to_owned())].into_iter().chain(ticks(0..50).map(sensorlog)));
    let moved = |(index, t_s): (usize, f64)| {
        (
            t_s,
            format!(
                "{},{index},1588662689.1,51.5,-0.1,20,{},{}",
                time_of_day(t_s),
                29_395.25 + t_s,
                csv(chest(0, t_s), 1.0)
            ),
        )
    };
    let heard = hear(&mut decoder, ticks(50..100).map(moved));
    assert!(heard.samples.len() >= 40 && misfit_g(&heard.samples, 0) < 1e-4);
}

#[test]
fn junk_between_rows_costs_nothing() {
    let junk: [&[u8]; 9] = [
        b"",
        b"hello",
        b"{\"a\":1}",
        b"{\"a\":",
        b"1,2",
        b"\xFF\xFE\x01",
        b"[[[",
        b"NaN,NaN,NaN,NaN,NaN,NaN",
        b"/x\0\0,f\0\0",
    ];
    let datagrams = ticks(0..200)
        .map(sensorlog)
        .enumerate()
        .flat_map(|(index, (t_s, row))| [(t_s, row.into_bytes()), (t_s, junk[index % junk.len()].to_vec())]);
    let heard = hear(&mut decoder(), datagrams);
    assert!(heard.samples.len() == 200 && misfit_g(&heard.samples, 0) < 1e-4, "{}", heard.samples.len());
}

#[test]
fn the_good_rows_of_a_bad_datagram_get_through() {
    let mut rows: Vec<_> = ticks(0..10).map(|tick| sensorlog(tick).1).collect();
    rows[6] = sensorlog_row(6, 0.12, [f64::NAN, 0.0, 1.0]);
    rows[7] = sensorlog_row(7, 0.14, [1e30, f64::INFINITY, 1.0]);
    rows[8] = sensorlog_row(8, 0.16, [1e30, 0.0, 1.0]);
    let heard = hear(&mut decoder(), [(0.18, rows.concat())]);
    assert_eq!((heard.samples.len(), heard.errors), (7, vec![TableError::BadRow]));
}

#[test]
fn hard_movement_keeps_the_layout() {
    let mut noise = fastrand::Rng::with_seed(1);
    let rows = ticks(0..500).map(|(index, t_s)| {
        let shake = if (50..400).contains(&index) { 3.0 } else { 0.0 };
        let row = sensorlog_row(index, t_s, chest(0, t_s).map(|g| g + shake * (noise.f64() - 0.5)));
        // Part of a quaternion, which stays calm.
        (t_s, row.replace('\n', ",0.6,0.8,0.01"))
    });
    let samples = hear(&mut decoder(), rows).samples;
    assert!(samples.len() > 495 && misfit_g(&samples[410..], 0) < 1e-4);
}

#[test]
fn a_sensor_that_has_stopped_gives_no_samples() {
    let mut decoder = decoder();
    hear(&mut decoder, ticks(0..50).map(sensorlog));
    let frozen = |(index, t_s)| (t_s, format!("{},{index},29396.23,0.02,-0.03,-1", time_of_day(t_s)));
    assert_eq!(hear(&mut decoder, ticks(50..300).map(frozen)).samples, []);
}

#[test]
fn the_wrong_kind_of_connection_is_named() {
    let heard = hear(
        &mut decoder(),
        [(0.0, &b"POST /data HTTP/1.1\r\nHost: a\r\n\r\n"[..]), (0.0, b"\x16\x03\x01\x02")],
    );
    assert_eq!(heard.errors, [TableError::HttpRequest, TableError::Encrypted]);
}

#[test]
fn input_past_a_limit_is_refused() {
    let many_keys: Vec<_> = (0..300).map(|index| format!("\"k{index}\":1")).collect();
    for (body, reason) in [
        ("1".repeat(MAX_BODY_BYTES + 1), "too_long"),
        ("1".repeat(20_000), "too_long"),
        ("1,".repeat(300), "too_long"),
        (format!("{{{}}}", many_keys.join(",")), "too_long"),
        (format!("{{\"{}\":1}}", "k".repeat(300)), "malformed"),
        ("[".repeat(100_000), "too_deep"),
        ("{\"a\":".repeat(100), "too_deep"),
    ] {
        assert_eq!(
            decoder().handle_body(0.0, body.as_bytes(), &mut Vec::new()).unwrap_err().reason(),
            reason
        );
    }
}

#[test]
fn steady_text_and_json_streams_allocate_nothing() {
    for format in
        FORMATS.iter().filter(|format| format.name.starts_with("Sensor") && format.name != "Sensors2OSC")
    {
        let rows: Vec<_> = ticks(0..200)
            .map(|(index, t_s)| (t_s, (format.send)(index, t_s, chest(0, t_s)).concat()))
            .collect();
        let (mut decoder, mut out) = (decoder(), Vec::with_capacity(rows.len()));
        let mut context = |rows: &[(f64, Vec<u8>)]| {
            rows.iter().for_each(|(t_s, bytes)| decoder.handle_datagram(*t_s, bytes, &mut out).unwrap());
        };
        context(&rows[..100]);
        assert_eq!(allocation_counter::measure(|| context(&rows[100..])).count_total, 0, "{}", format.name);
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_bad_network_does_not_distort_the_signal(seed: u64, format in 0..FORMATS.len(), posture in 0..POSTURES.len()) {
        let format = &FORMATS[format];
        let first = (format.send)(0, 0.0, chest(posture, 0.0)).concat();
        let stamped = !osc::is_osc(&first) && format.name != "three numbers";
        let mut chance = fastrand::Rng::with_seed(seed);
        let mut datagrams = vec![(0.0, first)];
        for (index, t_s) in ticks(1..500).filter(|_| stamped) {
            // A tenth are lost and a tenth doubled; a fifth are late enough to be overtaken.
            for _ in 0..[0, 2, 1, 1, 1, 1, 1, 1, 1, 1][chance.usize(..10)] {
                let late_s = if chance.usize(..5) == 0 { 0.15 * chance.f64() } else { 0.0 };
                datagrams.push((t_s + late_s, (format.send)(index, t_s, chest(posture, t_s)).concat()));
            }
        }
        datagrams.sort_by(|a, b| a.0.total_cmp(&b.0));
        let heard = hear(&mut decoder(), datagrams);
        prop_assert!(!stamped || heard.samples.len() > 300, "{}: {}", format.name, heard.samples.len());
        prop_assert!(!stamped || misfit_g(&heard.samples[75..], posture) < 1e-4, "{}", format.name);
    }
}

#[test]
fn other_sensors_in_a_stream_are_passed_over() {
    let forms: [fn(&str, f64, String) -> String; 2] = [
        |name, t_s, xyz| {
            format!(r#"{{"type":"android.sensor.{name}","timestamp":{},"values":[{xyz}]}}"#, 8e12 + 1e9 * t_s)
        },
        |name, t_s, xyz| format!("{name},{t_s:.3},{xyz}"),
    ];
    for form in forms {
        let datagrams = ticks(0..200).flat_map(|(_, t_s)| {
            let others = [("gyroscope", "0.001,0.002,0.001"), ("rotation_vector", "0.1,0.7,0.7")];
            let all = others.map(|(name, xyz)| (name, xyz.into())).into_iter();
            all.chain([("accelerometer", csv(chest(0, t_s), G))])
                .map(move |(name, xyz)| (t_s, form(name, t_s, xyz)))
        });
        let heard = hear(&mut decoder(), datagrams);
        assert!(heard.samples.len() > 180 && misfit_g(&heard.samples[20..], 0) < 0.002, "{:?}", heard.errors);
    }
}

#[test]
fn a_missing_axis_is_named() {
    type Packets = fn(f64) -> Vec<Vec<u8>>;
    let forms: [Packets; 3] = [
        |t_s| vec![format!(r#"{{"t":{t_s},"accX":0.1,"accY":0.9}}"#).into()],
        |_| vec![encoded("/accel", vec![0.1_f32.into(), 0.9_f32.into()])],
        |_| ["/accel/x", "/accel/y"].map(|address| encoded(address, vec![0.7_f32.into()])).into(),
    ];
    for form in forms {
        let datagrams =
            ticks(0..200).flat_map(|(_, t_s)| form(t_s).into_iter().map(move |bytes| (t_s, bytes)));
        assert_eq!(hear(&mut decoder(), datagrams).errors.last(), Some(&TableError::MissingAxis('z')));
    }
}

#[test]
fn osc_over_tcp_is_read() {
    let (mut decoder, mut samples) = (decoder(), Vec::new());
    for (_, t_s) in ticks(0..50) {
        let packet = osc("/me/accel", chest(0, t_s), 1.0);
        let framed = [&(packet.len() as u32).to_be_bytes()[..], &packet].concat();
        assert_eq!(decoder.handle_stream(t_s, &framed, &mut samples), Ok(()));
    }
    assert!(samples.len() == 50 && misfit_g(&samples, 0) < 0.002);
}
