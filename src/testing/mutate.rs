//! A seeded mutation fuzzer, for the tests of everything that reads stored bytes.
//!
//! A test named `fuzz_…` calls `fuzz` with valid inputs. It makes a fixed number of mutations, or keeps on for
//! `NASHCUT_FUZZ_SECONDS`. `NASHCUT_FUZZ_SEED` picks another sequence.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// An input of a few kilobytes that takes this long counts as a hang, even on a busy machine.
const PATIENCE: Duration = Duration::from_secs(60);

const EDGE_CASES: &str = "0 1 -1 2 0.5 -0 1e30 1e-300 1e308 1e999 nan inf -inf 255 65536 1000001 4294967295 4294967296 \
    9223372036854775807 -9223372036854775808 18446744073709551616 0.1234567890123456789012 1/0 1/3 \
    ( ) [ ] { } \" ' \\ , : = * ^ / - + . # é − 𝑥 \u{1b} \u{feff} \0";

/// Runs `read` on mutations of `seeds`, into which `words` are mixed, and fails with the input if it panics or hangs.
/// `rounds` is the number of inputs in a quick run.
pub(crate) fn fuzz(seeds: &[Vec<u8>], words: &[&str], rounds: usize, mut read: impl FnMut(&[u8]) + Send + 'static) {
    let setting = |name| std::env::var(name).ok().map(|value| value.parse::<u64>().expect("a whole number"));
    let deadline = setting("NASHCUT_FUZZ_SECONDS").map(|seconds| Instant::now() + Duration::from_secs(seconds));
    let mut mutator = Mutator {
        random: Xoshiro256PlusPlus::seed_from_u64(setting("NASHCUT_FUZZ_SEED").unwrap_or(0)),
        words: words.iter().copied().chain(EDGE_CASES.split(' ')).chain([" ", "\n"]).collect(),
        seeds,
    };
    let (to_reader, inputs) = mpsc::channel::<Vec<u8>>();
    let (to_fuzzer, outcomes) = mpsc::channel();
    // Not a scoped thread: one that hangs has to be left behind.
    std::thread::spawn(move || {
        inputs.iter().try_for_each(|input| to_fuzzer.send(catch_unwind(AssertUnwindSafe(|| read(&input))).is_ok()))
    });
    let mut done = 0;
    while deadline.map_or(done < rounds, |deadline| Instant::now() < deadline) {
        let input = mutator.next_input();
        to_reader.send(input.clone()).unwrap();
        match outcomes.recv_timeout(PATIENCE) {
            Ok(true) => done += 1,
            Err(RecvTimeoutError::Timeout) => panic!("input {done} hangs: b\"{}\"", input.escape_ascii()),
            _ => panic!("input {done} panics: b\"{}\"", input.escape_ascii()),
        }
    }
    println!("{done} inputs without a panic or a hang");
}

struct Mutator<'a> {
    random: Xoshiro256PlusPlus,
    words: Vec<&'a str>,
    seeds: &'a [Vec<u8>],
}

impl Mutator<'_> {
    fn next_input(&mut self) -> Vec<u8> {
        let mut bytes = self.seeds.choose(&mut self.random).expect("a seed").clone();
        // Mostly few changes, so that many inputs get past the first checks.
        for _ in 0..*[1, 1, 1, 2, 2, 3, 8].choose(&mut self.random).unwrap() {
            self.mutate(&mut bytes);
        }
        bytes
    }

    fn mutate(&mut self, bytes: &mut Vec<u8>) {
        let range = self.range(bytes);
        let replacement = match self.random.random_range(0..16) {
            0 => return bytes.truncate(range.start),
            1 => bytes[range.clone()].iter().map(|byte| byte ^ (1 << self.random.random_range(0..8))).collect(),
            2 => vec![*[0, 0x7f, 0x80, 0xff, self.random.random()].choose(&mut self.random).unwrap(); range.len()],
            3 | 4 => Vec::new(),
            5 => bytes[range.clone()].repeat(2),
            6 => bytes[range.clone()].repeat(self.random.random_range(2..=2 + 1_000 / (1 + range.len()))),
            7..=9 => {
                let donor = self.seeds.choose(&mut self.random).unwrap();
                donor[self.range(donor)].to_vec()
            }
            10 | 11 => [self.word(), bytes[range.clone()].to_vec()].concat(),
            _ => self.word(),
        };
        bytes.splice(range, replacement);
    }

    fn word(&mut self) -> Vec<u8> {
        self.words.choose(&mut self.random).unwrap().as_bytes().to_vec()
    }

    /// A few bytes, a word or a line.
    fn range(&mut self, bytes: &[u8]) -> std::ops::Range<usize> {
        let at = self.random.random_range(0..=bytes.len());
        let is_inside: fn(&&u8) -> bool = match self.random.random_range(0..6) {
            0 => return at..bytes.len().min(at + 1),
            1 => return at..bytes.len().min(at + self.random.random_range(0..=8)),
            2 => |byte| **byte != b'\n',
            _ => |byte| byte.is_ascii_alphanumeric() || b"._".contains(byte),
        };
        at - bytes[..at].iter().rev().take_while(is_inside).count()
            ..at + bytes[at..].iter().take_while(is_inside).count()
    }
}

#[test]
#[should_panic(expected = "panics")]
fn a_reader_that_indexes_past_a_truncated_input_is_caught() {
    fuzz(&[b"one two".to_vec()], &[], 1_000, |input| assert!(input.len() >= 7));
}
