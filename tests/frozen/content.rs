//! The contents of the frozen archives. The committed bytes depend on every number here, so a
//! function is never changed once an archive uses it.

/// A linear congruential generator, which no crate's release can change.
struct Dice(u64);

impl Dice {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 33) as usize % limit
    }

    /// Favours the front of `choices`.
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        let reach = 1 + self.below(choices.len());
        choices[self.below(reach)]
    }
}

/// Lets `extend` add bytes until there are `len`.
fn generate(len: usize, seed: u64, mut extend: impl FnMut(&mut Dice, &mut Vec<u8>)) -> Vec<u8> {
    let (mut dice, mut bytes) = (Dice(seed), Vec::new());
    while bytes.len() < len {
        extend(&mut dice, &mut bytes);
    }
    bytes.truncate(len);
    bytes
}

/// Indented lines with words, numbers, brackets and rules.
pub(crate) fn text(len: usize, seed: u64) -> Vec<u8> {
    const WORDS: &str = "the a of fold paper and crease is to along edge corner Turn over flat \
        valley mountain point each side (twice) [see <step>] {gently} open Press square plié";
    let words: Vec<_> = WORDS.split(' ').collect();
    generate(len, seed, |dice, bytes| {
        let mut line = " ".repeat(dice.pick(&[0, 4, 8, 16]));
        for _ in 0..3 + dice.below(8) {
            line = line + dice.pick(&words) + " ";
        }
        line += &match dice.below(4) {
            0 => format!("{} {}\n", ".".repeat(dice.below(40)), dice.below(1000)),
            _ => "\n".into(),
        };
        bytes.extend(line.bytes());
    })
}

/// Copies of `part`, each with one more byte changed, which make long matches that break off.
pub(crate) fn echoes(mut part: Vec<u8>, len: usize) -> Vec<u8> {
    generate(len, 1, |dice, bytes| {
        bytes.extend(&part);
        let place = dice.below(part.len());
        part[place] ^= 1;
    })
}

/// Bytes that are equally likely among the sixteen from `lowest`.
pub(crate) fn digits(len: usize, lowest: u8) -> Vec<u8> {
    generate(len, lowest.into(), |dice, bytes| bytes.push(lowest + dice.below(16) as u8))
}

/// Shuffles of all byte values, so that even a short stretch is as flat as noise.
pub(crate) fn noise(len: usize) -> Vec<u8> {
    generate(len, 2, |dice, bytes| {
        let mut deck: Vec<u8> = (0..=255).collect();
        while !deck.is_empty() {
            bytes.push(deck.swap_remove(dice.below(deck.len())));
        }
    })
}

/// Tagged values of uneven lengths.
pub(crate) fn binary(len: usize) -> Vec<u8> {
    generate(len, 3, |dice, bytes| {
        let tag = dice.pick(&[1, 2, 3, 5, 7, 0x90, 0xFE]);
        bytes.push(tag);
        bytes.extend((0..tag % 11).map(|step| step * 16 + tag % 16));
    })
}

/// Rows of twelve bytes: a counter, a constant, a rare flag and a sawtooth.
pub(crate) fn records(len: usize) -> Vec<u8> {
    generate(len, 4, |dice, bytes| {
        let row = bytes.len() as u32 / 12;
        bytes.extend(row.to_le_bytes());
        bytes.extend(b"row\0");
        bytes.extend([u8::from(dice.below(8) == 0), 0, (row * 7) as u8, 0x80]);
    })
}

/// Moves, and calls and loads of a few addresses before and after them.
pub(crate) fn x86(len: usize) -> Vec<u8> {
    const CALL: &[u8] = &[0xE8];
    const LOAD: &[u8] = &[0x48, 0x8B, 0x05];
    const LOAD_ADDRESS: &[u8] = &[0x48, 0x8D, 0x3D];
    const MOVE: [u8; 2] = [0x48, 0x89];
    generate(len, 5, |dice, bytes| {
        bytes.extend(MOVE.into_iter().chain([dice.pick(&[0xC7, 0xDE, 0xE5])]));
        bytes.extend(dice.pick(&[CALL, LOAD, LOAD_ADDRESS]));
        let target = dice.pick(&[16, 9000, -700, 1 << 30]);
        bytes.extend((target - (bytes.len() as i32 + 4)).to_le_bytes());
    })
}

/// Loads, adds and moves, and calls of a few addresses before and after them.
pub(crate) fn arm64(len: usize) -> Vec<u8> {
    const CALL: u32 = 0b100101 << 26;
    const LOAD_ADD_MOVE: [u32; 3] = [0xF940_0020, 0x9100_4000, 0xAA13_03E0];
    generate(len, 6, |dice, bytes| {
        bytes.extend(dice.pick(&LOAD_ADD_MOVE).to_le_bytes());
        let words = dice.pick(&[4_u32, 5000, 70]).wrapping_sub(bytes.len() as u32 / 4);
        bytes.extend((CALL | (words % (1 << 26))).to_le_bytes());
    })
}

/// Three channels, each of which rises and falls in straight lines.
pub(crate) fn ramps(len: usize) -> Vec<u8> {
    let mut levels = [0_u8, 90, 170];
    generate(len, 7, |dice, bytes| {
        let slopes = levels.map(|_| dice.pick(&[1, 255, 3, 253, 5, 251]));
        for _ in 0..20 + dice.below(60) {
            levels = [0, 1, 2].map(|channel| levels[channel].wrapping_add(slopes[channel]));
            bytes.extend(levels);
        }
    })
}

/// Little-endian floats of either sign, with few exponents and short mantissas.
pub(crate) fn floats(len: usize) -> Vec<u8> {
    generate(len, 20, |dice, bytes| {
        let (sign, exponent) = (dice.below(2) << 31, dice.pick(&[123, 122, 121, 120]) << 23);
        bytes.extend(((sign | exponent | dice.below(128) << 16) as u32).to_le_bytes());
    })
}

/// Records of a big-endian counter, a name, and either a rising index or a marker.
pub(crate) fn nodes(len: usize) -> Vec<u8> {
    let (mut time, mut index) = (1_u32 << 30, 0);
    generate(len, 21, |dice, bytes| {
        (time, index) = (time + dice.below(9) as u32, index + 1);
        bytes.extend(time.to_be_bytes());
        bytes.extend(dice.pick(&[b"valley\0\0", b"mountain", b"reverse\0"]));
        bytes.extend(dice.pick(&[index, !0_u32, !1]).to_le_bytes());
    })
}

/// Rows of separated values of every form, a few of them odd, or the same as JSON lines.
pub(crate) fn orders(len: usize, is_json: bool) -> Vec<u8> {
    let (mut id, mut minute) = (0, 0);
    generate(len, 22, |dice, bytes| {
        (id, minute) = (id + 1 + dice.below(3), minute + dice.below(5));
        let time =
            format!("2024-02-{:02} {:02}:{:02}", 1 + minute / 1440, minute / 60 % 24, minute % 60);
        let price = match dice.below(20) {
            0 => dice.pick(&["null", "-0", "1e3"]).into(),
            _ => format!("{}.{:02}", dice.below(90), dice.below(100)),
        };
        let fold = dice.pick(&["valley", "mountain", "inside, reverse"]);
        let note: String = (0..3).map(|_| char::from(b'a' + dice.below(26) as u8)).collect();
        let (low, more) = (dice.below(5000), dice.below(30) == 0);
        let high = low + dice.below(4);
        let row = if is_json {
            let more = if more { r#","tags":[1,2]"# } else { "" };
            format!(r#"{{"id":{id},"time":"{time}","price":{price},"fold":"{fold}"{more}}}"#) + "\n"
        } else {
            let more = if more { ",ragged" } else { "" };
            format!("{id:05},{time},{price},\"{fold}\",{note},{low},{high}{more}\r\n")
        };
        bytes.extend(row.bytes());
    })
}
