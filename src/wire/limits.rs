//! Bounds on outside input, each well above real use.

/// On each axis: the widest range of a phone's or a Polar's accelerometer.
pub const MAX_ACCELERATION_G: f32 = 16.0;
/// The most that UDP can carry.
pub const MAX_DATAGRAM_BYTES: usize = 65_535;
/// One text row or JSON record. SensorLog with every sensor on writes about 3 kB.
pub const MAX_LINE_BYTES: usize = 16 * 1024;
/// One HTTP body. A second of ten sensors at 100 Hz from Sensor Logger is about 150 kB.
pub const MAX_BODY_BYTES: usize = 2 * 1024 * 1024;
/// Unreadable records in one datagram or body, after which the rest of it is not tried.
pub const MAX_FAULTS_PER_PACKET: usize = 256;
/// Columns in a row, or keys in a JSON record. SensorLog has about 80.
pub const MAX_COLUMNS: usize = 256;
/// A JSON key with those that enclose it. It is looked up for every value within, so it must be short.
pub const MAX_KEY_BYTES: usize = 256;
/// Sensor Logger nests four deep.
pub const MAX_JSON_DEPTH: usize = 16;
/// Bundles within bundles, and arrays within arrays. `rosc` recurses over both without a limit.
pub const MAX_OSC_DEPTH: usize = 8;
