use super::*;

pub fn frame(end_s: f64, format: u8, body: &[u8]) -> Vec<u8> {
    [&[ACCELEROMETER][..], &((end_s * 1e9) as u64).to_le_bytes(), &[format], body].concat()
}

pub const DELTAS: [u8; 11] = [0x0A, 0x00, 0xFE, 0xFF, 0xE8, 0x03, 0x04, 0x02, 0xF1, 0x20, 0xD0];

fn milli_g(format: u8, body: &[u8]) -> Result<Vec<[i32; 3]>, FrameError> {
    let mut out = Vec::new();
    AccelerometerFrames::default().handle_frame(5.0, &frame(6e8, format, body), &mut out)?;
    Ok(out.iter().map(|sample| sample.g.map(|g| (1000.0 * g).round() as i32)).collect())
}

#[test]
fn raw_frames_of_each_width_are_read() {
    assert_eq!(milli_g(0, &[1, 0xFE, 100]), Ok(vec![[1, -2, 100]]));
    assert_eq!(milli_g(1, &DELTAS[..6]), Ok(vec![[10, -2, 1000]]));
    assert_eq!(milli_g(2, &[1, 0, 0, 0x18, 0xFC, 0xFF, 0, 1, 0]), Ok(vec![[1, -1000, 256]]));
}

#[test]
fn deltas_add_to_the_previous_sample() {
    assert_eq!(milli_g(0x81, &DELTAS), Ok(vec![[10, -2, 1000], [11, -3, 1000], [13, -3, 997]]));
}

#[test]
fn the_factor_of_the_start_reply_scales_compressed_frames() {
    let reply = [&[0xF0, 2, 2, 0, 0, 0, 1, 200, 0, 5, 1][..], &0.002f32.to_le_bytes()].concat();
    let Some(ControlReply::Started { factor }) = decode_reply(&reply) else { panic!() };
    for (format, right_g) in [(0x80, 2.0), (0x81, 0.002), (1, 1.0)] {
        let (mut frames, mut out) = (AccelerometerFrames { factor, ..Default::default() }, Vec::new());
        frames.handle_frame(5.0, &frame(6e8, format, &DELTAS[..6]), &mut out).unwrap();
        assert!((out[0].g[2] - right_g).abs() < 1e-6, "{format}");
    }
}

#[test]
fn cut_and_unknown_frames_are_refused() {
    assert_eq!(milli_g(1, &DELTAS[..5]), Err(FrameError::Damaged));
    assert_eq!(milli_g(0x81, &DELTAS[..10]), Err(FrameError::Damaged));
    assert_eq!(milli_g(7, &DELTAS), Err(FrameError::UnknownType(7)));
}

#[test]
fn samples_stay_evenly_spaced_through_jitter_and_a_lost_frame() {
    let (mut strap, mut out) = (AccelerometerFrames::default(), Vec::new());
    let period_s = 1.0 / 203.0;
    for index in (0..40).filter(|&index| index != 20) {
        let end_s = f64::from(36 * index) * period_s;
        let late_s = 0.03 * f64::from(index % 4);
        strap
            .handle_frame(3.0 + end_s + late_s, &frame(6e8 + end_s, 1, &DELTAS[..6].repeat(36)), &mut out)
            .unwrap();
    }
    let steps: Vec<_> = out[36..].windows(2).map(|pair| (pair[1].t_s - pair[0].t_s) / period_s).collect();
    let uneven: Vec<_> =
        steps.iter().filter(|step| (*step - 1.0).abs() > 0.01).map(|step| step.round()).collect();
    assert_eq!((out.len(), uneven), (39 * 36, vec![37.0]));
}

#[test]
fn replies_are_told_apart() {
    assert_eq!(decode_reply(&[0xF0, 2, 2, 0, 0]), Some(ControlReply::Started { factor: None }));
    assert_eq!(decode_reply(&[0xF0, 2, 2, 6]), Some(ControlReply::AlreadyRunning));
    assert_eq!(decode_reply(&[0xF0, 3, 2, 0]), Some(ControlReply::Stopped));
    assert_eq!(decode_reply(&[0x01, 2]), Some(ControlReply::StoppedByDevice));
    assert!(
        matches!(decode_reply(&[0xF0, 2, 2, 13]), Some(ControlReply::Refused(why)) if why.contains("charging"))
    );
    for other in [&[0x0F, 5, 0][..], &[0xF0, 2, 0, 0], &[0xF0, 1, 2, 0], &[0x01, 0], &[]] {
        assert_eq!(decode_reply(other), None);
    }
}

#[test]
fn features_say_whether_there_is_an_accelerometer() {
    assert!(has_accelerometer(&[0x0F, 5, 0]));
    assert!(!has_accelerometer(&[0x0F, 1, 0]) && !has_accelerometer(&[0xF0, 5]) && !has_accelerometer(&[]));
}
