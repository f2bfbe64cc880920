//! The lines that a radio sends, and the commands that it takes.

const MAX_LINE_BYTES: usize = 2048;
const STATUS: u8 = 13;
const SHORT_DATA: u8 = 12;
const EMERGENCY_PRIORITY: &str = "15";

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Line {
    Ok,
    Error(String),
    /// One of our commands, which a radio repeats only if it has restarted.
    Echo,
    Registration {
        is_registered: bool,
    },
    Status {
        from: u32,
        to: u32,
        value: u16,
    },
    Data(ShortData),
    Call {
        from: u32,
        to: Option<u32>,
        is_emergency: bool,
    },
    Garbled(&'static str),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ShortData {
    pub from: u32,
    pub to: u32,
    /// As many digits as the announced bits need.
    pub hex: String,
}

/// Turns bytes, in pieces of any size, into lines that mean something.
#[derive(Default)]
pub struct Reader {
    line: Vec<u8>,
    /// A `+CTSDSR` whose line of hex is still to come.
    announced: Option<Announcement>,
}

struct Announcement {
    service: u8,
    from: u32,
    to: u32,
    bits: usize,
}

impl Reader {
    pub fn read(&mut self, bytes: &[u8]) -> Vec<Line> {
        let mut lines = Vec::new();
        for &byte in bytes {
            if byte != b'\r' && byte != b'\n' {
                self.line.extend((self.line.len() <= MAX_LINE_BYTES).then_some(byte));
            } else if self.line.len() > MAX_LINE_BYTES {
                self.line.clear();
                lines.push(Line::Garbled("a line was too long"));
            } else {
                let text = String::from_utf8_lossy(&std::mem::take(&mut self.line)).into_owned();
                self.take_line(text.trim(), &mut lines);
            }
        }
        lines
    }

    fn take_line(&mut self, text: &str, lines: &mut Vec<Line>) {
        if text.is_empty() {
            return;
        }
        if let Some(Announcement { service, from, to, bits }) = self.announced.take() {
            // Some makes pad to whole bytes, so the bit count is what is trusted.
            let hex = text
                .get(..bits.div_ceil(4))
                .filter(|_| text.bytes().all(|byte| byte.is_ascii_hexdigit()));
            match (service, hex, hex.and_then(|hex| u16::from_str_radix(hex, 16).ok())) {
                (STATUS, _, Some(value)) if bits == 16 => {
                    return lines.push(Line::Status { from, to, value });
                }
                (STATUS, ..) | (_, None, _) => {
                    lines.push(Line::Garbled("a message was cut short or corrupt"))
                }
                (SHORT_DATA, Some(hex), _) => {
                    return lines.push(Line::Data(ShortData { from, to, hex: hex.into() }));
                }
                _ => return,
            }
        }
        // Noise on the cable before an indication must not hide it.
        let text = &text[text.find("+C").filter(|_| !text.starts_with("AT")).unwrap_or(0)..];
        let (name, values) = text.split_once(':').unwrap_or((text, ""));
        let fields: Vec<_> =
            values.split(',').map(|field| field.trim().trim_matches('"')).collect();
        lines.extend(match name {
            "OK" => Some(Line::Ok),
            "ERROR" | "+CME ERROR" => Some(Line::Error(text.into())),
            "+CREG" => Some(Line::Registration {
                is_registered: fields.iter().take(2).any(|f| ["1", "5"].contains(f)),
            }),
            "+CTICN" => {
                Some(call(&fields).unwrap_or(Line::Garbled("a call indication was corrupt")))
            }
            "+CTSDSR" => {
                self.announced = announcement(&fields);
                self.announced.is_none().then_some(Line::Garbled("a message header was corrupt"))
            }
            _ if text.starts_with("AT") => Some(Line::Echo),
            _ if text.contains(|c: char| !c.is_ascii() || c.is_ascii_control()) => {
                Some(Line::Garbled("a line was noise"))
            }
            _ => None,
        });
    }
}

fn announcement(fields: &[&str]) -> Option<Announcement> {
    let [service, from, from_type, to, to_type, bits, ..] = fields else { return None };
    Some(Announcement {
        service: service.parse().ok()?,
        from: identity(from, from_type)?,
        to: identity(to, to_type).unwrap_or_default(),
        bits: bits.parse().ok()?,
    })
}

/// All but the first three fields are optional.
fn call(fields: &[&str]) -> Option<Line> {
    let to = fields.get(10).zip(fields.get(11)).and_then(|(kind, to)| identity(to, kind));
    let is_emergency = fields.get(12) == Some(&EMERGENCY_PRIORITY);
    Some(Line::Call { from: identity(fields.get(4)?, fields.get(3)?)?, to, is_emergency })
}

/// A type 1 identity ends in the eight digits of the radio, after its country and network.
fn identity(digits: &str, kind: &str) -> Option<u32> {
    let start = if kind == "1" { digits.len().saturating_sub(8) } else { 0 };
    digits.get(start..)?.parse().ok()
}

/// Something to send over the air.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outgoing {
    Status { to: u32, value: u16 },
    Text { to: u32, reference: u8, text: String },
}

impl Outgoing {
    /// Two commands, each of which the radio answers.
    pub fn commands(&self) -> [String; 2] {
        let (service, to, data) = match self {
            Self::Status { to, value } => (STATUS, to, value.to_be_bytes().to_vec()),
            Self::Text { to, reference, text } => {
                let latin1 = text.chars().map(|c| u8::try_from(c).unwrap_or(b'?'));
                (SHORT_DATA, to, [0x82, 0, *reference, 1].into_iter().chain(latin1).collect())
            }
        };
        let (bits, hex) = (data.len() * 8, hex::encode_upper(&data));
        [format!("AT+CTSDS={service},0\r"), format!("AT+CMGS={to},{bits}\r\n{hex}\x1A")]
    }
}
