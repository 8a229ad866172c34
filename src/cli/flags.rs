//! The flags that several commands share. Each outranks the config file.

use std::path::PathBuf;

use crate::config::{Config, Listen, OFF, Target, validate_host_and_port};

#[derive(clap::Args, Clone, Default)]
pub struct Sources {
    /// The microphone: default, part of a name from `breathd devices`, or off [default: default]
    #[arg(long, value_name = "default|NAME|off")]
    mic: Option<String>,
    /// The microphone's channel, from 1 [default: the one in which sound comes and goes most]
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
}

#[derive(clap::Args, Clone, Default)]
pub struct Outputs {
    /// Send OSC here; repeat for several [default: 127.0.0.1:7400, :7401 and :7402]
    #[arg(long, value_name = "HOST:PORT", value_parser = host_and_port)]
    osc: Vec<String>,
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
    /// Those that were given and choose a device.
    pub fn device_flags(&self) -> Vec<&'static str> {
        let given =
            [self.mic.is_some(), self.channel.is_some(), self.speakers.is_some(), self.heart.is_some()];
        let flags = ["--mic", "--channel", "--speakers", "--heart"].into_iter().zip(given);
        flags.filter_map(|(flag, is_given)| is_given.then_some(flag)).collect()
    }

    pub fn apply(&self, config: &mut Config) -> Result<(), String> {
        let is_off = |flag: &Option<String>| flag.as_ref().is_some_and(|name| name.eq_ignore_ascii_case(OFF));
        if !config.person.is_empty()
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
        config.control.listen = self.control.unwrap_or(config.control.listen);
        config.monitor.listen = self.monitor.unwrap_or(config.monitor.listen);
        config.record.dir = self.record.clone().or(config.record.dir.take());
        config.record.start |= self.record.is_some();
        config.record.audio |= self.record_audio;
    }
}
