//! Finds the samples in a WAV file even if its header states wrong lengths, and makes a plain header for them.
//!
//! Recorders crash, stream and add metadata, so only the `fmt ` chunk is trusted. The new header states one
//! channel, because Symphonia accepts only as many as it has loudspeaker positions. The caller regroups them.

use std::io::{self, Read, Seek, SeekFrom};

/// Metadata after the sound is looked for within this much of the end.
const TAIL_BYTES: u64 = 1 << 20;
/// Less than this after the stated end is padding or a tag, not more sound.
const SLACK_BYTES: u64 = 1024;
/// Streaming writers leave a length of about 2 or 4 GB.
const MIN_PLACEHOLDER_BYTES: u64 = 0x7FF0_0000;
/// Far more than any real file has. It bounds the search in a damaged one.
const MAX_CHUNKS: usize = 1000;
/// The format tag of WAVE_FORMAT_EXTENSIBLE, whose real format follows later in the chunk.
const EXTENSIBLE: u16 = 0xFFFE;
/// The format tags of integer PCM, float, A-law and µ-law: those that store one sample after another.
const PLAIN_FORMATS: [u16; 4] = [1, 3, 6, 7];

#[derive(Debug, PartialEq)]
pub struct WavLayout {
    pub channels: usize,
    /// The offset of the first sample in the file, in bytes.
    pub start: u64,
    /// The length of the samples, cut to whole frames.
    pub bytes: u64,
    /// `None` if the header's length is zero or a placeholder.
    pub stated_frames: Option<u64>,
    /// To be read in place of all that comes before `start`.
    pub header: Vec<u8>,
}

fn read_at(file: &mut (impl Read + Seek), at: u64, max_bytes: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(at))?;
    file.take(max_bytes).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The name and the size of the chunk that `bytes` start with.
fn chunk_header(bytes: &[u8]) -> Option<([u8; 4], u64)> {
    let &[a, b, c, d, ref size @ ..] = bytes.first_chunk::<8>()?;
    let is_name = [a, b, c, d].iter().all(|byte| byte.is_ascii_alphanumeric() || b" _".contains(byte));
    is_name.then(|| ([a, b, c, d], u32::from_le_bytes(*size).into()))
}

/// Whether `bytes` are whole chunks from first to last.
fn are_chunks(mut bytes: &[u8]) -> bool {
    for _ in 0..MAX_CHUNKS {
        let Some(rest) = chunk_header(bytes).and_then(|(_, size)| bytes[8..].get(size as usize..)) else {
            break;
        };
        bytes = rest.strip_prefix(&[0]).unwrap_or(rest);
        if bytes.is_empty() {
            return true;
        }
    }
    false
}

/// None if the file is no WAV of plain samples.
pub fn find_samples(file: &mut (impl Read + Seek)) -> io::Result<Option<WavLayout>> {
    let file_bytes = file.seek(SeekFrom::End(0))?;
    if read_at(file, 8, 4)? != b"WAVE" {
        return Ok(None);
    }
    let (mut at, mut format, mut data, mut rf64_size) = (12, None, None, None);
    for _ in 0..MAX_CHUNKS {
        let bytes = read_at(file, at, 64)?;
        // A chunk of odd size is followed by a zero, unless its writer forgot.
        let padding = usize::from(bytes.first() == Some(&0));
        let Some((name, size)) = chunk_header(&bytes[padding..]) else { break };
        let body = &bytes[padding + 8..];
        at += padding as u64 + 8;
        match &name {
            b"fmt " => format = Some(body.to_vec()),
            b"ds64" => {
                rf64_size = body.get(8..).and_then(<[u8]>::first_chunk).copied().map(u64::from_le_bytes)
            }
            b"data" => data = Some((at, rf64_size.unwrap_or(size))),
            _ => {}
        }
        if format.is_some() && data.is_some() {
            break;
        }
        at += size;
    }
    let Some((format, (start, stated_bytes))) = format.zip(data) else { return Ok(None) };
    let Some((channels, frame_bytes, header)) = as_one_channel(&format) else { return Ok(None) };
    let bytes = sound_bytes(file, start, stated_bytes, file_bytes - start)?;
    let is_real = stated_bytes > 0 && (stated_bytes < MIN_PLACEHOLDER_BYTES || rf64_size.is_some());
    let stated_frames = is_real.then_some(stated_bytes / frame_bytes);
    Ok(Some(WavLayout { channels, start, bytes: bytes - bytes % frame_bytes, stated_frames, header }))
}

/// The stated length if the file's end or metadata follows it. Otherwise the samples run to the end of the file,
/// less any chunks there. `remaining_bytes` is the number of bytes from `start` to the end.
fn sound_bytes(
    file: &mut (impl Read + Seek),
    start: u64,
    stated_bytes: u64,
    remaining_bytes: u64,
) -> io::Result<u64> {
    if let Some(after) = remaining_bytes.checked_sub(stated_bytes).filter(|_| stated_bytes > 0) {
        let next = read_at(file, start + stated_bytes, 9)?;
        let next = next.strip_prefix(&[0]).unwrap_or(&next);
        if after < SLACK_BYTES
            || next.starts_with(b"ID3")
            || chunk_header(next).is_some_and(|(_, size)| size < after)
        {
            return Ok(stated_bytes);
        }
    }
    let skipped = remaining_bytes.saturating_sub(TAIL_BYTES);
    let tail = read_at(file, start + skipped, TAIL_BYTES)?;
    Ok(skipped + (0..tail.len()).find(|&at| are_chunks(&tail[at..])).unwrap_or(tail.len()) as u64)
}

/// The channels, the bytes of a frame, and a header of unknown length for the same samples in one channel.
fn as_one_channel(format: &[u8]) -> Option<(usize, u64, Vec<u8>)> {
    let word = |at: usize| format.get(at..)?.first_chunk().copied().map(u16::from_le_bytes);
    let kind = if word(0)? == EXTENSIBLE { word(24)? } else { word(0)? };
    let (channels, frame_bytes) = (word(2)?, word(12)?);
    let sample_bytes = frame_bytes.checked_div(channels).filter(|bytes| (1..=8).contains(bytes))?;
    let words = |words: &[u16]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>();
    let parts: [&[u8]; 5] = [
        b"RIFF\xFF\xFF\xFF\xFFWAVEfmt \x12\0\0\0",
        &words(&[kind, 1]),
        format.get(4..12)?,
        &words(&[sample_bytes, 8 * sample_bytes, 0]),
        b"data\xFF\xFF\xFF\xFF",
    ];
    PLAIN_FORMATS.contains(&kind).then(|| (channels.into(), (sample_bytes * channels).into(), parts.concat()))
}
