//! Which operating system this is, as a value, so that the code for each is compiled and tested on all.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum System {
    Linux,
    Mac,
    Windows,
}

impl System {
    pub const THIS: Self = match () {
        () if cfg!(windows) => Self::Windows,
        () if cfg!(target_os = "macos") => Self::Mac,
        () => Self::Linux,
    };

    pub const fn how_to_allow_the_microphone(self) -> &'static str {
        match self {
            Self::Linux => {
                "give this program microphone permission in the privacy settings, if there are any"
            }
            Self::Mac => {
                "allow breathd, or the terminal that started it, under System Settings, Privacy & Security, Microphone"
            }
            Self::Windows => {
                "let desktop apps access the microphone under Settings, Privacy & security, Microphone"
            }
        }
    }

    pub const fn how_to_allow_bluetooth(self) -> &'static str {
        match self {
            Self::Linux => "add yourself to the group `bluetooth`",
            Self::Mac => {
                "allow breathd, or the terminal that started it, under System Settings, Privacy & Security, Bluetooth"
            }
            Self::Windows => "let apps control radios under Settings, Privacy & security, Radios",
        }
    }

    pub const fn how_to_pair(self) -> &'static str {
        match self {
            Self::Linux => "pair it with `bluetoothctl pair`",
            Self::Mac => "accept the connection request that macOS shows",
            Self::Windows => "add it under Settings, Bluetooth & devices",
        }
    }
}
