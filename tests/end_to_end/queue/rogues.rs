//! Clients that do what `sojourn` would not.

use std::io::Write;
use std::net::{TcpListener, TcpStream};

use sojourn_master::daemon::{Attachment, Client, ClientError, Order, Update};
use sojourn_protocol::{Frame, Link, Message, Purpose};
use tokio::runtime::Runtime;

use super::{QUICK, desk};
use crate::harness::{Daemon, Folder, Master, wait_until};
use crate::models::{QUEUE, queue_mean};

fn client(runtime: &Runtime, master: &Master) -> Client {
    Client { runtime: runtime.handle().clone(), address: master.address().into(), key: None }
}

fn order(words: &[&str], name: &str, bytes: usize) -> Order {
    let inputs = vec![Attachment { name: name.into(), bytes: bytes as u64 }];
    Order { words: words.iter().map(|&word| word.into()).collect(), inputs, terminal: false, user: "\x1b[2J".into() }
}

#[test]
fn a_job_reaches_no_file_host_or_command_that_it_names() {
    let (slave, runtime, private) = (Daemon::start(), Runtime::new().unwrap(), Folder::new().with("secret.sm", QUEUE));
    let master = Master::start(&slave.address, &[]);
    let client = client(&runtime, &master);
    let run = |words: &[&str], name: &str| {
        let (job, mut printed) = (client.submit(&order(words, name, QUEUE.len()), &[QUEUE]).unwrap(), String::new());
        let hear = |update| {
            if let Update::Said(said) = update {
                printed += &said.text;
            }
        };
        (client.follow(job.id, true, hear).unwrap(), printed)
    };
    let [secret, planted] = ["secret.sm", "planted.csv"].map(|name| private.path(name).display().to_string());
    let bystander = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = bystander.local_addr().unwrap().to_string();

    for words in [&["solve", &secret][..], &["solve", "m.sm", &secret]] {
        let (job, printed) = run(words, "m.sm");
        assert!(job.status == Some(1) && printed.contains("it was not sent with the job"), "{printed}");
    }
    for flag in [["--hosts", &address], ["--master", &address], ["--hostfile", &secret], ["--key-file", &secret]] {
        let (job, printed) = run(&["solve", "m.sm", flag[0], flag[1]], "m.sm");
        assert!(job.status == Some(2) && printed.contains("the daemon has its own"), "{printed}");
    }
    let (job, printed) = run(&["solve", &planted, "--csv", &secret, "--export", &planted], &planted);
    assert_eq!((job.status, job.files.len()), (Some(0), 2), "{printed}");
    for words in [&["keygen", &planted][..], &["man", &planted], &["queued-job"], &["-v", "keygen", &planted], &[]] {
        assert!(matches!(client.submit(&order(words, "m.sm", 0), &[""]), Err(ClientError::Never(_))), "{words:?}");
    }

    assert_eq!((private.names(), private.read("secret.sm")), (vec!["secret.sm".into()], QUEUE.into()));
    bystander.set_nonblocking(true).unwrap();
    assert!(bystander.accept().is_err());
    assert!(!master.ask(&["jobs"]).exits(0).stdout.contains('\x1b'));
}

#[test]
fn bad_requests_leave_nothing_behind_and_the_daemon_serving() {
    let (slave, runtime) = (Daemon::start(), Runtime::new().unwrap());
    let master = Master::start(&slave.address, &["--max-jobs", "1"]);
    let client = client(&runtime, &master);
    let call = || runtime.block_on(sojourn_protocol::call(master.address(), Purpose::Client, None)).unwrap().0;
    let mut random = fastrand::Rng::with_seed(7);
    let mut noise = |count| (0..count).map(|_| random.u8(..)).collect::<Vec<_>>();

    let _ = TcpStream::connect(master.address()).unwrap().write_all(&noise(5000));
    // The first byte picks the kind of request. The two long ones claim more words, and more bytes, than may be sent.
    let mut requests: Vec<Frame> = vec![Message::Explored.into(), Frame::new(Message::Data { last: false }, vec![0])];
    let bodies = (0..100u8).map(|round| [vec![round % 7], noise(usize::from(round))].concat());
    let long = [[&[0, 253][..], &[255; 8]].concat(), vec![0; 300 << 10]];
    requests.extend(bodies.chain(long).map(|body| Frame::new(Message::Data { last: true }, body)));
    for request in requests {
        let Link { sender, mut receiver } = call();
        sender.send(request).unwrap();
        // A refusal or the end of the link: either shows that the daemon has read it.
        let _ = runtime.block_on(receiver.next());
    }
    for (claimed, sent) in [(QUEUE.len() + 1, QUEUE), (QUEUE.len() - 1, QUEUE), (usize::MAX, "")] {
        assert!(client.submit(&order(&["solve", "m.sm"], "m.sm", claimed), &[sent]).is_err(), "{claimed}");
    }

    assert!(wait_until(|| master.stored(".sojourn-drafts").is_empty()));
    assert_eq!(master.states(), "");
    let _silent: Vec<_> = (0..20).map(|_| call()).collect();
    master.run(&desk(), &QUICK).gives(&[queue_mean(0.5, 3)]);
}
