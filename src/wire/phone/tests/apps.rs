use super::*;

fn text(text: String) -> Vec<Vec<u8>> {
    vec![text.into_bytes()]
}

fn headed(index: usize, header: &str, row: String) -> Vec<Vec<u8>> {
    text(if index == 0 { format!("{header}{row}") } else { row })
}

fn sensor_logger(t_s: f64, entries: &[(&str, String)]) -> Vec<Vec<u8>> {
    let time = 1_715_254_448_000_000_000 + (t_s * 1e9) as u64;
    let entry =
        |(name, values): &(&str, String)| format!(r#"{{"name":"{name}","values":{values},"time":{time}}}"#);
    let payload: Vec<_> = entries.iter().map(entry).collect();
    text(format!(r#"{{"messageId":1,"sessionId":"s","deviceId":"ana","payload":[{}]}}"#, payload.join(",")))
}

fn by_axis(address: fn(&str) -> String, values: [f64; 3]) -> Vec<Vec<u8>> {
    ["x", "y", "z"]
        .iter()
        .zip(values)
        .map(|(axis, value)| encoded(&address(axis), vec![value.into()]))
        .collect()
}

pub const FORMATS: &[Format] = &[
    Format {
        name: "SensorLog with a header",
        app: Some("SensorLog"),
        send: |index, t_s, g| headed(index, SENSORLOG_HEADER, sensorlog_row(index, t_s, g)),
    },
    Format {
        name: "SensorLog",
        app: Some("SensorLog"),
        send: |index, t_s, g| text(sensorlog_row(index, t_s, g)),
    },
    Format {
        name: "SensorLog with an id, just booted",
        app: Some("SensorLog"),
        send: |index, t_s, g| {
            text(format!("{},{index},Ana's phone,{t_s:.4},{}\n", time_of_day(t_s), csv(g, 1.0)))
        },
    },
    Format {
        name: "SensorLog with location first and gyroscope after",
        app: None,
        send: |index, t_s, g| {
            let (unix_s, boot_s) = (1_654_828_986.5 + t_s, 999.99 + t_s);
            let location =
                format!("1654828980.1,0.6,0.8,0.02,-1,0,0,9.8,0.1,-9999,{unix_s},28.2,-8.5,-31.4,11.5");
            text(format!(
                "{unix_s},{index},{location},{boot_s},{},{boot_s},0.001,0.002,-0.001\n",
                csv(g, 1.0)
            ))
        },
    },
    Format {
        name: "SensorLog with semicolons",
        app: Some("SensorLog"),
        send: |index, t_s, g| text(sensorlog_row(index, t_s, g).replace(',', ";")),
    },
    Format {
        name: "SensorLog with device motion only",
        app: Some("SensorLog"),
        send: |index, t_s, g| {
            let header = "loggingTime,motionTimestamp_sinceReboot,motionUserAccelerationX,motionUserAccelerationY,\
                motionUserAccelerationZ,motionQuaternionX,motionQuaternionY,motionQuaternionZ,motionGravityX,\
                motionGravityY,motionGravityZ\n";
            let (gravity, linear) = split(g);
            headed(index, header, format!("0,{t_s},{},0.6,0.8,0,{}\n", csv(linear, 1.0), csv(gravity, 1.0)))
        },
    },
    Format {
        name: "SensorLog JSON",
        app: Some("SensorLog"),
        send: |index, t_s, [x, y, z]| {
            let mut pairs = [
                ("AccelerationX", x),
                ("AccelerationY", y),
                ("AccelerationZ", z),
                ("Timestamp_sinceReboot", t_s),
            ]
            .map(|(key, value)| format!(r#""accelerometer{key}" : "{value}""#));
            pairs.rotate_left(index % 4);
            text(format!(r#"{{{},"logSampleNr":"{index}","deviceID":"ana"}}"#, pairs.join(",")))
        },
    },
    Format {
        name: "Sensor Logger on iOS",
        app: Some("Sensor Logger"),
        send: |_, t_s, g| {
            let linear = ("accelerometer", json(split(g).1, G));
            sensor_logger(
                t_s,
                &[linear, ("light", r#"{"lux":3}"#.into()), ("accelerometeruncalibrated", json(g, 1.0))],
            )
        },
    },
    Format {
        name: "Sensor Logger with gravity apart",
        app: Some("Sensor Logger"),
        send: |_, t_s, g| {
            sensor_logger(t_s, &[("accelerometer", json(split(g).1, G)), ("gravity", json(split(g).0, G))])
        },
    },
    Format {
        name: "Sensor Logger on Android",
        app: Some("Sensor Logger"),
        send: |_, t_s, g| {
            sensor_logger(t_s, &[("gravity", json(split(g).0, -G)), ("totalacceleration", json(g, -G))])
        },
    },
    Format {
        name: "HyperIMU with gyroscope and rotation first",
        app: Some("HyperIMU"),
        send: |index, t_s, g| {
            let stamp_ms = 1_500_989_996_591 + (t_s * 1000.0).round() as u64;
            headed(
                index,
                "@ HyperIMU\r\n",
                format!("{stamp_ms},0.001,-6.2E-4,0.002,0.01,0.02,0.99,{}#", csv(g, -G)),
            )
        },
    },
    Format {
        name: "Wireless IMU with groups missing",
        app: Some("Wireless IMU"),
        send: |index, t_s, g| {
            let gps = if index % 7 == 6 { " 1, 52.1, 4.3, 9.8," } else { "" };
            let rest = [", 4, -0.000,  0.001,  0.001, 5,  16.191, 12.642,-34.497", ", 4, 0.1, 0.1, 0.1", ""]
                [index % 3];
            text(format!("{:.5},{gps} 3, {}{rest}\n", 90_594.75 + t_s, csv(g, -G)))
        },
    },
    Format {
        name: "ZIG SIM",
        app: Some("ZIG SIM"),
        send: |_, _, g| {
            let info = encoded("/ZIGSIM/ana/deviceinfo", vec!["iPhone".into()]);
            vec![bundle(&[
                info,
                osc("/ZIGSIM/ana/gravity", split(g).0, 1.0),
                osc("/ZIGSIM/ana/accel", split(g).1, 1.0),
            ])]
        },
    },
    Format {
        name: "ZIG SIM JSON",
        app: Some("ZIG SIM"),
        send: |_, t_s, g| {
            let data = format!(
                r#"{{"accel":{},"gravity":{},"touch":[]}}"#,
                json(split(g).1, 1.0),
                json(split(g).0, 1.0)
            );
            text(format!(
                r#"{{"device":{{"uuid":"ana"}},"timestamp":"2020_05_05_09:00:{t_s:06.3}","sensordata":{data}}}"#
            ))
        },
    },
    Format {
        name: "GyrOSC",
        app: Some("GyrOSC"),
        send: |_, _, g| {
            vec![
                osc("/gyrosc/gyro", g, 1.0),
                osc("/gyrosc/accel", split(g).1, 1.0),
                osc("/gyrosc/grav", split(g).0, 1.0),
            ]
        },
    },
    Format { name: "TouchOSC on iOS", app: Some("TouchOSC"), send: |_, _, g| vec![osc("/accxyz", g, 1.0)] },
    Format {
        name: "TouchOSC on Android",
        app: Some("TouchOSC"),
        send: |_, _, g| vec![osc("/accxyz", g, -G)],
    },
    Format {
        name: "Sensors2OSC",
        app: Some("Sensors2OSC"),
        send: |_, _, g| vec![osc("/linearacceleration", split(g).1, -G), osc("/accelerometer", g, -G)],
    },
    Format {
        name: "an address for each axis",
        app: None,
        send: |_, _, g| by_axis(|axis| format!("/me/acc/{axis}"), g),
    },
    Format {
        name: "oscHook",
        app: Some("oscHook"),
        send: |_, _, g| by_axis(|axis| format!("/accelerometer/raw/{axis}"), g.map(|g| -G * g)),
    },
    Format {
        name: "an axis within the sensor's name",
        app: None,
        send: |_, _, g| by_axis(|axis| format!("/proto/acc{}/value", axis.to_uppercase()), g),
    },
    Format { name: "three numbers", app: None, send: |_, _, g| text(csv(g, G) + "\n") },
    Format {
        name: "seconds and g",
        app: None,
        send: |_, t_s, g| text(format!("{t_s},{},1.0\n", csv(g, 1.0))),
    },
    Format {
        name: "milliseconds and milli-g",
        app: None,
        send: |_, t_s, g| text(format!("{:.0},{}\n", 1000.0 * t_s, csv(g, 1000.0))),
    },
    Format {
        name: "two clocks",
        app: None,
        send: |_, t_s, g| text(format!("{:.0},{t_s},{}\n", 1.7e18 + 1e9 * t_s, csv(g, 1.0))),
    },
    Format {
        name: "a JSON list",
        app: None,
        send: |_, t_s, g| text(format!(r#"{{"t":{t_s},"acc":[{}]}}"#, csv(g, 1.0))),
    },
];

#[test]
fn every_app_gives_the_same_samples_in_any_posture_and_at_any_rate() {
    for format in FORMATS {
        for (posture, rate_hz) in
            (0..POSTURES.len()).flat_map(|posture| [10, 50, 200].map(|rate| (posture, rate)))
        {
            let datagrams = (0..4 * rate_hz).flat_map(|index| {
                let t_s = index as f64 / rate_hz as f64;
                (format.send)(index, t_s, chest(posture, t_s)).into_iter().map(move |bytes| (t_s, bytes))
            });
            let mut decoder = decoder();
            let heard = hear(&mut decoder, datagrams);
            let case = format!("{} in posture {posture} at {rate_hz} Hz", format.name);
            assert_eq!((heard.errors, decoder.app()), (vec![], format.app), "{case}");
            assert_eq!(heard.samples.len(), 4 * rate_hz, "{case}");
            assert!(misfit_g(&heard.samples[rate_hz..], posture) < 0.001, "{case}");
        }
    }
}

#[test]
fn a_tcp_stream_can_be_cut_anywhere() {
    for format in FORMATS {
        let stream = ticks(0..40).flat_map(|(index, t_s)| (format.send)(index, t_s, chest(3, t_s)));
        let stream = stream.collect::<Vec<_>>().concat();
        if osc::is_osc(&stream) || format.app == Some("Sensor Logger") {
            continue;
        }
        let values = |block_bytes| {
            let (mut decoder, mut out) = (decoder(), Vec::new());
            for block in stream.chunks(block_bytes) {
                decoder.handle_stream(1.0, block, &mut out).unwrap();
            }
            out.iter().map(|sample| sample.g).collect::<Vec<_>>()
        };
        assert_eq!(values(usize::MAX).len(), 40, "{}", format.name);
        assert!(values(1) == values(usize::MAX) && values(61) == values(1), "{}", format.name);
    }
}

#[test]
fn apps_that_name_the_phone_give_its_id() {
    for name in ["SensorLog JSON", "Sensor Logger on iOS", "ZIG SIM", "ZIG SIM JSON"] {
        let format = FORMATS.iter().find(|format| format.name == name).unwrap();
        let mut decoder = decoder();
        hear(&mut decoder, (format.send)(0, 0.0, chest(0, 0.0)).into_iter().map(|bytes| (0.0, bytes)));
        assert_eq!(decoder.device_id(), Some("ana"), "{name}");
    }
}

#[test]
fn gravity_removed_names_the_channel_to_switch_on() {
    let linear = split([0.0; 3]).1;
    let phyphox = "Time (s),Linear Acceleration x (m/s^2),Linear Acceleration y (m/s^2),Linear Acceleration z (m/s^2)\n";
    type Send<'a> = &'a dyn Fn(usize, f64) -> Vec<Vec<u8>>;
    let cases: [(Send, &str); 6] = [
        (&|_, t_s| sensor_logger(t_s, &[("accelerometer", json(linear, G))]), "Total Acceleration"),
        (&|_, _| vec![osc("/ZIGSIM/a/accel", linear, 1.0)], "GRAVITY"),
        (&|_, _| vec![osc("/linearacceleration", linear, G)], "in Sensors2OSC, switch on Accelerometer"),
        (&|index, t_s| text(sensorlog_row(index, t_s, linear)), "in SensorLog, switch on Accelerometer"),
        (&|index, t_s| headed(index, phyphox, format!("{t_s},0.6,0.8,0\n")), "Acceleration with g"),
        // Movement that passes for gravity at first.
        (
            &|index, t_s| text(format!("{t_s},{}\n", if index < 20 { "0.6,0.8,0.1" } else { "0.2,0.3,0.1" })),
            "raw accelerometer",
        ),
    ];
    for (send, advice) in cases {
        let mut decoder = decoder();
        let datagrams = |rows| {
            ticks(rows).flat_map(|(index, t_s)| send(index, t_s).into_iter().map(move |bytes| (t_s, bytes)))
        };
        hear(&mut decoder, datagrams(0..80));
        let heard = hear(&mut decoder, datagrams(80..90));
        assert!(heard.samples.is_empty() && heard.errors.len() == 10, "{advice}");
        assert!(
            heard
                .errors
                .iter()
                .all(|error| error.reason() == "gravity_removed" && error.to_string().contains(advice)),
            "{:?}",
            heard.errors
        );
    }
}

fn configured(text: &str) -> Result<Decoder, String> {
    let settings: PhoneFormat = toml::from_str(text).map_err(|error| error.to_string())?;
    settings.validate().map(|()| Decoder::new(&settings))
}

#[test]
fn the_config_can_name_columns_or_an_address() {
    let row = |t_s: f64| {
        let [x, y, z] = chest(3, t_s);
        format!("0,0,1,{z},{},{x},7,{y}\n", 1000.0 * t_s)
    };
    for columns in ["{ time = 5, x = 6, y = 8, z = 4 }", r#"{ time = "E", x = "f", y = "h", z = "d" }"#] {
        let rows =
            ticks(0..50).map(|(index, t_s)| (t_s, headed(index, "a,b,c,d,e,f,g,h\n", row(t_s)).concat()));
        let heard = hear(&mut configured(&format!("columns = {columns}")).unwrap(), rows);
        assert!(heard.errors.is_empty() && misfit_g(&heard.samples, 3) < 1e-4, "{columns}");
    }
    let packets = ticks(0..50).map(|(_, t_s)| {
        (t_s, bundle(&[osc("/accxyz", [0.0, 1.0, 0.0], 1.0), osc("/imu", chest(3, t_s), G)]))
    });
    let heard = hear(&mut configured("osc_address = '/imu'\nunits = 'm/s2'").unwrap(), packets);
    assert!(heard.errors.is_empty() && misfit_g(&heard.samples, 3) < 0.001);
}

#[test]
fn wrong_settings_name_their_key() {
    for (text, start) in [
        ("osc_address = 'imu'", "osc_address must"),
        ("columns = { x = 0, y = 2, z = 3 }", "columns.x must be"),
        ("columns = { x = 1, y = 2, z = 2 }", "columns.z must differ"),
    ] {
        assert!(configured(text).err().unwrap().starts_with(start), "{text}");
    }
    let heard = hear(&mut configured("columns = { x = 'a', y = 2, z = 3 }").unwrap(), [(0.0, "0,0,1")]);
    assert_eq!(heard.errors, [TableError::MissingColumn("\"a\"".into())]);
}
