//! Every kind of input, as another system saves and names it.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use crate::harness::{Daemon, Folder, hosts};

/// What each of the samples' queues holds on average.
const MEAN: f64 = 11.0 / 15.0;

fn sample(name: &str) -> String {
    fs::read_to_string(format!("{}/tests/samples/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// UTF-16 with a mark and CRLF; and then a legacy code page with CR. Both have no-break spaces and no last line end.
fn forms(text: &str) -> [Vec<u8>; 2] {
    let text = text.trim_end().replace(' ', "\u{a0}").replace("load", "régime");
    let wide = format!("\u{feff}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    [wide, text.replace('\n', "\r").chars().map(|character| character as u8).collect()]
}

#[test]
fn a_model_is_read_in_any_form_under_any_name() {
    for name in ["queue.sm", "queue.mod", "queue.toml", "queue.xml", "queue.pnpro", "generator.mtx"] {
        let [wide, legacy] = forms(&sample(name));
        let files = [
            (format!("ma file d’attente é {}", name.to_uppercase()), wide.clone()),
            (format!("{name}.txt"), legacy),
            ("queue".into(), wide),
        ];
        for (path, bytes) in files {
            Folder::new().with(&path, bytes).run(&["solve", &path, "--json"]).has_about("/results/0/value", MEAN);
        }
    }
}

#[test]
fn properties_are_read_in_any_form() {
    for bytes in forms(&sample("queue.csl")) {
        let folder = Folder::with_model(&sample("queue.sm")).with("les propriétés", bytes);
        folder.run(&["solve", "model.sm", "les propriétés", "--json"]).gives(&[MEAN, 14.0 / 15.0]);
    }
}

#[test]
fn a_matrix_finds_its_companions_in_any_form_and_case() {
    let namings = [
        ["q.tra", "q.sta", "q.lab", "q.srew", "q.trew"],
        ["Q.TRA", "Q.STA", "Q.lab", "Q.SREW", "Q.trew"],
        ["q.tra.txt", "q.sta.txt", "q.LAB", "q.srew.txt", "q.trew"],
        ["é q", "é q.sta", "é q.lab", "é q.srew", "é q.trew"],
    ];
    for (index, names) in namings.into_iter().enumerate() {
        let files = names.into_iter().zip(["tra", "sta", "lab", "srew", "trew"]);
        let folder = files.fold(Folder::new(), |folder, (name, kind)| {
            folder.with(name, &forms(&sample(&format!("queue.{kind}")))[index % 2])
        });
        let cost = (1.5 + 2.0 * 0.5 + 8.0 * 1.5 * 2.5) / 15.0;
        folder.run(&["solve", names[0], "--json"]).gives(&[MEAN, 7.0 / 15.0, 1.0 / 15.0, cost]);
    }
}

#[test]
fn host_files_and_key_files_are_read_in_any_form() {
    let key = "0123456789abcdef".repeat(4);
    let private = |folder: Folder| {
        fs::set_permissions(folder.path("key"), Permissions::from_mode(0o600)).unwrap();
        folder
    };
    let theirs = private(Folder::new().with("key", &key));
    let daemon = [Daemon::with(&["--key-file", theirs.path("key").to_str().unwrap()])];
    let list = format!("# under load\n{} slots=2\n", hosts(&daemon));
    for (list, key) in forms(&list).into_iter().zip(forms(&format!(" {key}"))) {
        let folder = private(Folder::with_model(&sample("queue.sm")).with("hosts", list).with("key", key));
        let outcome = folder.run(&["solve", "model.sm", "--hostfile", "hosts", "--key-file", "key", "--json"]);
        outcome.has_about("/results/0/value", MEAN);
    }
}

#[test]
fn a_file_that_is_no_text_or_too_long_is_refused_unread() {
    let folder = Folder::new().with("q.mtx.gz", b"\x1f\x8b\x08\0");
    folder.run(&["solve", "q.mtx.gz"]).fails(1).says("unpack it");
    fs::File::create(folder.path("long.sm")).unwrap().set_len(1 << 36).unwrap();
    folder.run(&["solve", "long.sm"]).fails(1).says("over the limit of 240");
}
