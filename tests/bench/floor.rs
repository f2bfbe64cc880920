//! Fifty calls of twenty members each, with someone talking in every one.

use std::{
    net::UdpSocket,
    os::fd::AsRawFd,
    sync::atomic::{AtomicBool, Ordering},
    thread,
    time::{Duration, Instant},
};

use mcptt::{
    Sdp,
    floor::{Message, Packet},
};
use nix::sys::epoll::*;

use crate::{harness::*, report};

const CALLS: usize = 50;
const MEMBERS: usize = 20;
const FRAME: Duration = Duration::from_millis(20);

/// After this many frames, the next member requests the floor.
const FRAMES_IN_A_TURN: usize = 25;
const TURNS: usize = 40;

pub fn run() {
    let tocsin = Tocsin::start_on(Site::empty().with_small_groups(CALLS, MEMBERS), "");
    rlimit::increase_nofile_limit(1 << 14).unwrap();
    let join = |n| {
        let (name, group) = (format!("m{n}"), format!("g{}", n / MEMBERS));
        let phone = tocsin.core.phone(&name);
        let reply = tocsin.invite(&name, &phone.invite(CONTROLLING, from(&name).to(&group).chat()));
        (phone, ports_in(&Sdp::parse(&reply.body).unwrap()))
    };
    let parties: Vec<_> = (0..CALLS * MEMBERS).map(join).collect();
    let sockets: Vec<_> =
        parties.iter().flat_map(|(phone, _)| [&phone.voice, &phone.floor]).collect();

    let (start, is_over) = (Instant::now(), AtomicBool::new(false));
    let (mut requests, mut spoken) = (vec![Vec::new(); CALLS], 0);
    let (grants, delays) = thread::scope(|scope| {
        let listener = scope.spawn(|| listen(&sockets, start, &is_over));
        // The calls are spread over a frame, and their turns over a turn, as separate calls would be.
        for slot in 0..TURNS * FRAMES_IN_A_TURN * CALLS {
            thread::sleep((FRAME * slot as u32 / CALLS as u32).saturating_sub(start.elapsed()));
            let (call, frame) = (slot % CALLS, slot / CALLS);
            let Some(frame) = frame.checked_sub(call % FRAMES_IN_A_TURN) else { continue };
            let (phone, ports) = &parties[call * MEMBERS + frame / FRAMES_IN_A_TURN % MEMBERS];
            let send = |message| {
                phone.floor.send_to(&Packet::from(message).encode(1), ports.floor).unwrap()
            };
            match frame % FRAMES_IN_A_TURN {
                0 => {
                    requests[call].push(start.elapsed());
                    send(Message::Request { priority: None });
                }
                last if last == FRAMES_IN_A_TURN - 1 => drop(send(Message::Release)),
                _ => {
                    let mut packet = [0; 73];
                    packet[..2].copy_from_slice(&[0x80, 96]);
                    packet[12..28].copy_from_slice(&start.elapsed().as_nanos().to_be_bytes());
                    phone.voice.send_to(&packet, ports.speech).unwrap();
                    spoken += 1;
                }
            }
        }
        is_over.store(true, Ordering::Relaxed);
        listener.join().unwrap()
    });

    let waits = requests.iter().zip(&grants).flat_map(|(asked, granted)| {
        assert_eq!(asked.len(), granted.len(), "every request is granted once");
        asked.iter().zip(granted).map(|(asked, granted)| *granted - *asked)
    });
    report("Floor request to grant, 50 calls of 20", waits.collect());
    println!("Voice packets heard: {} of {}", delays.len(), spoken * (MEMBERS - 1));
    report("Voice from the talker to a listener, 50 calls of 20", delays);
}

/// When each call's floor was granted, and how long each voice packet took.
fn listen(
    sockets: &[&UdpSocket],
    start: Instant,
    is_over: &AtomicBool,
) -> (Vec<Vec<Duration>>, Vec<Duration>) {
    let epoll = epoll_create().unwrap();
    for (index, socket) in sockets.iter().enumerate() {
        let mut event = EpollEvent::new(EpollFlags::EPOLLIN, index as u64);
        epoll_ctl(epoll, EpollOp::EpollCtlAdd, socket.as_raw_fd(), &mut event).unwrap();
    }
    let (mut grants, mut delays) = (vec![Vec::new(); CALLS], Vec::new());
    let (mut ready, mut buffer) = ([EpollEvent::empty(); 256], [0; 2048]);
    loop {
        let count = epoll_wait(epoll, &mut ready, 100).unwrap();
        if count == 0 && is_over.load(Ordering::Relaxed) {
            return (grants, delays);
        }
        for index in ready[..count].iter().map(|event| event.data() as usize) {
            let length = sockets[index].recv(&mut buffer).unwrap();
            if index % 2 == 0 {
                let sent = u128::from_be_bytes(buffer[12..28].try_into().unwrap());
                delays.push(start.elapsed() - Duration::from_nanos(sent as u64));
            } else if let Message::Granted { .. } =
                Packet::decode(&buffer[..length]).unwrap().message
            {
                grants[index / 2 / MEMBERS].push(start.elapsed());
            }
        }
    }
}
