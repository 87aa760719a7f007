//! The frame decoder's side of `fuzz/`.

use std::pin::pin;
use std::task::{Context, Poll, Waker};

use crate::frame::{HEADER_BYTES, Packet};
use crate::wire::Inlet;

/// Reads `bytes` as a stream of frames, and then as one header, which a fuzzer finds sooner than a right length.
pub fn check_frames(bytes: &[u8]) {
    let (mut inlet, mut context) = (Inlet::new(bytes, None), Context::from_waker(Waker::noop()));
    while let Poll::Ready(Ok(packet)) = pin!(Packet::read(&mut inlet, HEADER_BYTES)).poll(&mut context) {
        check(packet);
    }
    check(Packet { header: bytes.to_vec(), payload: Vec::new() });
}

/// What decodes can be passed on unchanged, as a master does when it relays. Frames may hold NaN, so bytes are compared.
fn check(packet: Packet) {
    let Ok(frame) = packet.into_frame() else { return };
    let sent = Packet::of(frame);
    let header = sent.header.clone();
    assert_eq!(Packet::of(sent.into_frame().expect("a frame that was encoded decodes")).header, header);
}
