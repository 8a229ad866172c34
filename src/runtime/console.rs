//! Text for a terminal or a log, written by a thread of its own. A reader that has stopped holds up nothing else.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::time::{Duration, Instant};

const MAX_WAITING: usize = 256;

/// Each write is one piece of text, which is dropped whole if too many wait.
#[derive(Clone)]
pub struct Console {
    pieces: SyncSender<Vec<u8>>,
    waiting: Arc<AtomicUsize>,
    lost: Arc<AtomicUsize>,
}

impl Console {
    pub fn new(mut out: impl Write + Send + 'static) -> Self {
        let (pieces, queue) = sync_channel::<Vec<u8>>(MAX_WAITING);
        let console = Self { pieces, waiting: Arc::default(), lost: Arc::default() };
        let (waiting, lost) = (Arc::clone(&console.waiting), Arc::clone(&console.lost));
        let write_all = move || {
            for piece in queue {
                // A log that cannot be written has nowhere to say so.
                _ = out.write_all(&piece).and_then(|()| out.flush());
                if let count @ 1.. = lost.swap(0, Ordering::Relaxed) {
                    _ = writeln!(out, "{count} lines were lost, because nothing read this log");
                }
                waiting.fetch_sub(1, Ordering::Release);
            }
        };
        drop(std::thread::Builder::new().name("console".into()).spawn(write_all));
        console
    }

    /// Gives the reader this long to take what waits.
    pub fn drain(&self, patience: Duration) {
        let deadline = Instant::now() + patience;
        while self.waiting.load(Ordering::Acquire) > 0 && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

impl Write for Console {
    fn write(&mut self, piece: &[u8]) -> io::Result<usize> {
        self.waiting.fetch_add(1, Ordering::Relaxed);
        if self.pieces.try_send(piece.to_vec()).is_err() {
            self.waiting.fetch_sub(1, Ordering::Relaxed);
            self.lost.fetch_add(1, Ordering::Relaxed);
        }
        Ok(piece.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::io::BufRead;

    use super::*;

    #[test]
    fn a_reader_that_stands_still_costs_only_lines_and_is_told_so() {
        let (reader, pipe) = io::pipe().unwrap();
        let (mut console, line) = (Console::new(pipe), "x".repeat(4000) + "\n");
        (0..5000).for_each(|_| console.write_all(line.as_bytes()).unwrap());
        drop(console);
        let (kept, notes): (Vec<_>, Vec<_>) =
            io::BufReader::new(reader).lines().map(Result::unwrap).partition(|line| line.starts_with('x'));
        let lost: usize =
            notes.iter().map(|note| note.split(' ').next().unwrap().parse::<usize>().unwrap()).sum();
        assert!(lost > 0 && kept.len() + lost == 5000, "{lost}");
    }
}
