//! A view of a SIP message that works on any bytes, since the broken ones matter most.

use mcptt::{Bodies, Sdp, headers};
use memchr::memmem;

#[derive(Clone, Copy)]
pub struct SipView<'a> {
    head: &'a [u8],
    body: &'a [u8],
}

/// OPTIONS and their responses would fill a quiet trace.
pub fn is_options(bytes: &[u8]) -> bool {
    bytes.starts_with(b"OPTIONS ")
        || (bytes.starts_with(b"SIP/") && memmem::find(bytes, b" OPTIONS\r\n").is_some())
}

impl<'a> SipView<'a> {
    pub fn of(bytes: &'a [u8]) -> Self {
        let bytes = bytes.trim_ascii_start();
        let blank_line = |mark: &[u8]| Some(memmem::find(bytes, mark)? + mark.len());
        let end = blank_line(b"\n\r\n").or_else(|| blank_line(b"\n\n")).unwrap_or(bytes.len());
        let (head, body) = bytes.split_at(end);
        Self { head, body }
    }

    fn lines(self) -> impl Iterator<Item = &'a str> {
        self.head.split(|&byte| byte == b'\n').filter_map(|line| str::from_utf8(line).ok())
    }

    fn header(self, names: &[&str]) -> &'a str {
        let is_meant = |name: &str| names.iter().any(|n| n.eq_ignore_ascii_case(name.trim_end()));
        let mut headers = self.lines().skip(1).filter_map(|line| line.split_once(':'));
        headers.find(|(name, _)| is_meant(name)).map_or("", |(_, value)| value.trim())
    }

    pub fn call_id(self) -> &'a str {
        self.header(&["Call-ID", "i"])
    }

    pub fn cseq(self) -> &'a str {
        self.header(&["CSeq"])
    }

    /// The same for a request, its responses and its ACK.
    pub fn transaction(self) -> (&'a str, &'a str) {
        (self.call_id(), self.cseq().split(' ').next().unwrap_or_default())
    }

    /// Such as `480 Temporarily Unavailable`, for a response.
    pub fn status(self) -> Option<&'a str> {
        self.lines().next()?.strip_prefix("SIP/2.0 ").map(str::trim)
    }

    /// The method or the status.
    pub fn title(self) -> &'a str {
        let method = || self.lines().next()?.split_whitespace().next();
        self.status().or_else(method).unwrap_or_default()
    }

    pub fn is_refusal(self) -> bool {
        self.status().is_some_and(|status| !status.starts_with(['1', '2']))
    }

    pub fn warning(self) -> Option<String> {
        headers::warning_text(self.header(&["Warning"]))
    }

    pub fn bodies(self) -> Option<Bodies> {
        Bodies::parse(self.header(&["Content-Type", "c"]), self.body).ok()
    }

    pub fn sdp(self) -> Option<Sdp> {
        Sdp::find(self.header(&["Content-Type", "c"]), self.body)?.ok()
    }

    pub fn priority(self) -> Option<&'a str> {
        Some(self.header(&["Resource-Priority"])).filter(|value| !value.is_empty())
    }
}
