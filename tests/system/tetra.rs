//! A TETRA radio, simulated on a pseudo-terminal.

use std::{
    fs,
    io::{Read, Write},
    os::{
        fd::AsRawFd,
        unix::fs::{OpenOptionsExt, symlink},
    },
};

use nix::{
    fcntl::OFlag,
    poll::{PollFd, PollFlags, poll},
    pty::{self, PtyMaster},
};

use crate::{assert_has, harness::*};

const ALARM: &str = "alert=true group=north user=engine12 org=County Fire";
const SET_UP: [&str; 5] = ["ATE0", "AT+CTSP=2,2,20", "AT+CTSP=1,3,10", "AT+CTSP=2,0,0", "AT+CREG?"];
const ACKNOWLEDGEMENT: [&str; 2] = ["AT+CTSDS=13,0", "AT+CMGS=2345678,16 FE00"];

struct Radio {
    port: PtyMaster,
    /// Held open, or the port would read as hung up until Tocsin opens the device.
    _device: fs::File,
}

impl Radio {
    fn plug_into(site: &Site) -> Self {
        let port = pty::posix_openpt(OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC).unwrap();
        pty::grantpt(&port).and_then(|()| pty::unlockpt(&port)).unwrap();
        let name = pty::ptsname_r(&port).unwrap();
        let device = fs::File::options()
            .read(true)
            .custom_flags(OFlag::O_NOCTTY.bits())
            .open(&name)
            .unwrap();
        let _ = fs::remove_file(site.path().join("tty"));
        symlink(name, site.path().join("tty")).unwrap();
        Self { port, _device: device }
    }

    fn say(&mut self, text: &str) {
        self.port.write_all(text.as_bytes()).unwrap();
    }

    /// Rows 1 to 4: the emergency status, an emergency position, a periodic one, an emergency call.
    fn indicate(&mut self, row: usize) {
        self.say(&vector("tetra-pei", row, 1).replace(r"\r\n", "\r\n"));
    }

    fn read_until(&mut self, end: u8) -> String {
        let bytes = std::iter::repeat_with(|| {
            let readable = PollFd::new(self.port.as_raw_fd(), PollFlags::POLLIN);
            assert_eq!(poll(&mut [readable], TIMEOUT.as_millis() as i32), Ok(1), "no command came");
            let mut byte = [0];
            self.port.read_exact(&mut byte).unwrap();
            byte[0]
        });
        String::from_utf8(bytes.take_while(|&byte| byte != end).collect()).unwrap()
    }

    fn command(&mut self) -> String {
        let command = self.read_until(b'\r');
        if command.starts_with("AT+CMGS") {
            command + &self.read_until(0x1A).replace('\n', " ")
        } else {
            command
        }
    }

    /// The next command that is not a poll, still to be answered.
    fn next(&mut self) -> String {
        loop {
            match self.command() {
                poll if poll == "AT+CREG?" => self.say("\r\n+CREG: 1\r\n\r\nOK\r\n"),
                command => return command,
            }
        }
    }

    #[track_caller]
    fn expect(&mut self, commands: &[&str]) {
        for &expected in commands {
            assert_eq!(if expected == "AT+CREG?" { self.command() } else { self.next() }, expected);
            self.say("\r\nOK\r\n");
        }
    }

    /// Takes a text message, and gives this answer to it.
    fn text(&mut self, answer: &str) -> String {
        self.expect(&["AT+CTSDS=12,0"]);
        let command = self.next();
        self.say(&format!("\r\n{answer}\r\n"));
        let (head, data) =
            command.split_once(' ').map(|(head, data)| (head, hex::decode(data).unwrap())).unwrap();
        assert_eq!(
            (head, &data[..2], data[3]),
            (&*format!("AT+CMGS=1000,{}", data.len() * 8), &[0x82, 0][..], 1)
        );
        String::from_utf8(data[4..].to_vec()).unwrap()
    }
}

fn start() -> (Tocsin, Radio) {
    let site = Site::new();
    site.import(&[
        &format!("id,radio\n{},tetra:2345678", user("engine12")),
        &format!("id,talkgroup\n{},tetra:1000", group("north")),
    ]);
    let mut radio = Radio::plug_into(&site);
    let link = format!(
        "[[radio]]\nsystem = 'tetra'\nlink = 'pei'\ndevice = {:?}\ncancel_status = 32800",
        site.path().join("tty")
    );
    let tocsin = Tocsin::start_on(site, &link);
    radio.expect(&SET_UP);
    tocsin.wait_link("/detail", "registered");
    (tocsin, radio)
}

#[test]
fn an_emergency_status_goes_out_with_its_position_and_is_acknowledged() {
    let (tocsin, mut radio) = start();
    radio.indicate(3);
    radio.indicate(1);
    radio.expect(&ACKNOWLEDGEMENT);
    tocsin.expect(&[each(&ALL, &format!("{ALARM} at=-33.869,151.209"))]);

    // The status went to our radio alone, so its talkgroup is told too.
    radio.expect(&["AT+CTSDS=13,0", "AT+CMGS=1000,16 0000"]);
    assert!(radio.text("OK").starts_with("EMERGENCY Engine 12 at -33.868"));
    radio.indicate(2);
    radio.expect(&ACKNOWLEDGEMENT);
    tocsin.expect(&[each(&ALL, &format!("{ALARM} at=51.507,-0.128"))]);
    assert!(radio.text("OK").starts_with("EMERGENCY Engine 12 at 51.507"));

    radio.say("\r\n+CTSDSR: 13,2345678,0,9990,0,16\r\n8020\r\n");
    tocsin.expect(&[each(&ALL, "alert=false group=north user=engine12")]);
}

#[test]
fn an_emergency_call_is_an_alarm_on_its_talkgroup() {
    let (tocsin, mut radio) = start();
    radio.indicate(4);
    tocsin.expect(&[each(&ALL, ALARM)]);
    assert_has!(tocsin.only_alert(), {"radio": "tetra:2345678", "radios": []});
}

#[test]
fn an_mcptt_alert_goes_out_as_status_and_text_even_if_the_radio_refuses_at_first() {
    let (tocsin, mut radio) = start();
    tocsin.send(alert("medic4").at(51.5074, -0.1278));
    for answer in ["+CME ERROR: 3", "OK"] {
        radio.expect(&["AT+CTSDS=13,0"]);
        assert_eq!(radio.next(), "AT+CMGS=1000,16 0000");
        radio.say("\r\nERROR\r\n");
        assert_eq!(radio.text(answer), "EMERGENCY Medic 4 at 51.50740,-0.12779");
    }
    tocsin.wait_timeline(1, "The alarm was sent to TETRA talkgroup 1000");
    tocsin.wait_link("/last_fault", "ERROR after AT+CMGS=1000,16");

    tocsin.send(cancel("medic4"));
    assert_eq!(radio.text("OK"), "Emergency cancelled: Medic 4");
}

#[test]
fn noise_a_restart_and_an_unplugged_cable_are_shown_and_got_over() {
    let (tocsin, mut radio) = start();
    radio.say("\r\n+CTSDSR: 13,2345678,0,9990,0,16\r\n00\r\n");
    tocsin.wait_link("/last_fault", "cut short");

    assert_eq!(radio.command(), "AT+CREG?");
    radio.say("AT+CREG?\r\r\n+CREG: 0\r\n\r\nOK\r\n");
    tocsin.wait_link("/link/cause", "not registered");
    radio.expect(&SET_UP);

    drop(radio);
    tocsin.wait_link("/link/cause", "cannot be opened");
    assert_eq!(tocsin.send(alert("medic4")), "200");
    let mut radio = Radio::plug_into(&tocsin.site);
    radio.expect(&SET_UP);
    radio.expect(&["AT+CTSDS=13,0", "AT+CMGS=1000,16 0000"]);
    assert_eq!(radio.text("OK"), "EMERGENCY Medic 4");
}
