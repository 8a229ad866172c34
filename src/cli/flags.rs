//! The flags that several commands share. Each outranks the config file.

use std::path::PathBuf;

use crate::config::{Config, Listen, OFF, Target, validate_host_and_port};
use crate::input::file::ReadOptions;
use crate::sense::within;

#[derive(clap::Args, Clone, Default)]
pub struct Sources {
    /// The microphone: default, part of a name from `breathd devices`, or off [default: default]
    #[arg(long, value_name = "default|NAME|off")]
    mic: Option<String>,
    /// The microphone's channel, from 1 [default: the one whose level varies most]
    #[arg(long, value_name = "N")]
    channel: Option<usize>,
    /// Take what the computer plays out of the microphone: default, an input that carries it, or off [default: off]
    #[arg(long, value_name = "default|NAME|off")]
    speakers: Option<String>,
    /// Where phones send to [default: 0.0.0.0:7420]
    #[arg(long, value_name = "ADDR:PORT|off")]
    motion: Option<Listen>,
    /// The heart strap: auto, part of its name, or off [default: off]
    #[arg(long, value_name = "auto|NAME|off")]
    heart: Option<String>,
    /// Seat up to N phones with one QR code, as /guest1 to /guestN
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(..=64))]
    guests: Option<u8>,
}

/// How files and recordings are read.
#[derive(clap::Args, Clone, Default)]
pub struct ReadFlags {
    /// Rows a second in a belt's or a phone's table that has no column of times
    #[arg(long, value_name = "HZ")]
    sample_rate: Option<f64>,
    /// The column of a table that is a belt, by name or by number from 1
    #[arg(long, value_name = "COLUMN")]
    belt: Option<String>,
    /// The column of a table that holds beat-to-beat intervals, by name or by number from 1
    #[arg(long, value_name = "COLUMN")]
    intervals: Option<String>,
    /// The three columns of a table that are acceleration with gravity, by name or by number from 1
    #[arg(long, value_name = "X,Y,Z", value_delimiter = ',')]
    axes: Option<Vec<String>>,
    /// Run a recording's sensors through the detectors again, in place of the signals that were sent
    #[arg(long)]
    pub redetect: bool,
}

impl ReadFlags {
    pub fn hints(&self, files: &[PathBuf]) -> anyhow::Result<ReadOptions> {
        self.sample_rate
            .map_or(Ok(()), |hz| within("--sample-rate", hz, 1.5..=10_000.0))
            .map_err(anyhow::Error::msg)?;
        anyhow::ensure!(
            self.axes.as_ref().is_none_or(|axes| axes.len() == 3),
            "--axes takes three columns, as in --axes 2,3,4"
        );
        Ok(ReadOptions {
            axes: self.axes.clone(),
            rate_hz: self.sample_rate,
            belt: self.belt.clone(),
            intervals: self.intervals.clone(),
            is_only_file: files.len() == 1,
        })
    }
}

#[derive(clap::Args, Clone, Default)]
pub struct Outputs {
    /// Send OSC here; repeat for several [default: 127.0.0.1:7400, :7401 and :7402]
    #[arg(long, value_name = "HOST:PORT", value_parser = host_and_port)]
    osc: Vec<String>,
    /// Send MIDI: virtual makes a port named breathd, or give part of a name from `breathd devices` [default: off]
    #[arg(long, value_name = "virtual|NAME|off")]
    pub midi: Option<String>,
    /// Where control messages are taken [default: 127.0.0.1:7410]
    #[arg(long, value_name = "ADDR:PORT|off")]
    control: Option<Listen>,
    /// Where the monitor and OSCQuery are served [default: 127.0.0.1:7480]
    #[arg(long, value_name = "ADDR:PORT|off")]
    monitor: Option<Listen>,
    /// Record sensors and signals into a new folder inside this one
    #[arg(long, value_name = "DIR")]
    record: Option<PathBuf>,
    /// Keep the microphone's sound in recordings too
    #[arg(long)]
    record_audio: bool,
}

fn host_and_port(text: &str) -> Result<String, String> {
    validate_host_and_port(text).map(|()| text.to_owned())
}

impl Sources {
    pub fn of_guests(guests: Option<u8>) -> Self {
        Self { guests, ..Self::default() }
    }

    /// Those that were given and choose a device.
    pub fn device_flags(&self) -> Vec<&'static str> {
        let given = [
            self.mic.is_some(),
            self.channel.is_some(),
            self.speakers.is_some(),
            self.heart.is_some(),
            self.guests.is_some(),
        ];
        let flags = ["--mic", "--channel", "--speakers", "--heart", "--guests"].into_iter().zip(given);
        flags.filter_map(|(flag, is_given)| is_given.then_some(flag)).collect()
    }

    pub fn apply(&self, config: &mut Config) -> Result<(), String> {
        let is_off = |flag: &Option<String>| flag.as_ref().is_some_and(|name| name.eq_ignore_ascii_case(OFF));
        config.phone.guests = self.guests.map_or(config.phone.guests, usize::from);
        if self.guests > Some(0) && self.motion.unwrap_or(config.phone.listen).0.is_none() {
            return Err("--guests come in by the phone port, which is off; leave --motion off out".into());
        }
        if !config.has_unnamed_person()
            && (self.channel.is_some() || (self.heart.is_some() && !is_off(&self.heart)))
        {
            return Err(
                "--channel and --heart are for one person; set `channel` and `strap` in each [[person]]"
                    .into(),
            );
        }
        for person in &mut config.person {
            person.mic.take_if(|_| is_off(&self.mic));
            person.strap.take_if(|_| is_off(&self.heart));
            person.connect.take_if(|_| self.motion == Some(Listen(None)));
        }
        config.phone.connect.take_if(|_| self.motion == Some(Listen(None)));
        config.mic.device = self.mic.clone().unwrap_or(config.mic.device.clone());
        config.mic.channel = self.channel.or(config.mic.channel);
        config.speakers.device = self.speakers.clone().unwrap_or(config.speakers.device.clone());
        config.phone.listen = self.motion.unwrap_or(config.phone.listen);
        config.strap.device = self.heart.clone().unwrap_or(config.strap.device.clone());
        Ok(())
    }
}

impl Outputs {
    pub fn apply(&self, config: &mut Config) {
        if !self.osc.is_empty() {
            config.osc.target = self.osc.iter().cloned().map(Target::to).collect();
        }
        config.midi.port = self.midi.clone().unwrap_or(config.midi.port.clone());
        config.control.listen = self.control.unwrap_or(config.control.listen);
        config.monitor.listen = self.monitor.unwrap_or(config.monitor.listen);
        config.record.dir = self.record.clone().or(config.record.dir.take());
        config.record.start |= self.record.is_some();
        config.record.audio |= self.record_audio;
    }
}
