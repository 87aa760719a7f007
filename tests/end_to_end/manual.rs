//! Runs each `sojourn` command that the README, the manual and the help show.
//!
//! The machines that they name are replaced by daemons on loopback, and the key by theirs. Simulations are cut short.
//! Commands of other programs are not run, nor those that read what such a program writes.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;

use crate::harness::{Daemon, Folder, Master, hosts};
use crate::help::with_every_example;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Where the package puts the manual and the examples.
const INSTALLED: &str = "/usr/share/doc/sojourn/";

const QUEUE_COMMANDS: [&str; 4] = ["jobs", "wait", "fetch", "cancel"];

/// Two slaves and a master, with one key.
struct Lab {
    slaves: [Daemon; 2],
    master: Master,
    key: String,
    _keys: Folder,
}

impl Lab {
    fn new() -> Self {
        let keys = Folder::new();
        keys.run(&["keygen", "key"]).exits(0);
        let key = keys.path("key").display().to_string();
        let slaves = [(); 2].map(|()| Daemon::with(&["--threads", "1", "--key-file", &key]));
        Lab { master: Master::start(&hosts(&slaves), &["--key-file", &key]), slaves, key, _keys: keys }
    }

    /// The words of a command, with every address and key replaced.
    fn adapt(&self, mut words: Vec<String>) -> Vec<String> {
        assert!(
            !words.iter().any(|word| word.starts_with("--") && word.contains('=')),
            "{words:?} may hide an address"
        );
        let is_daemon = ["slave", "master"].contains(&words[0].as_str());
        let is_of_queue = QUEUE_COMMANDS.contains(&words[0].as_str());
        let is_simulation = words[0] == "simulate";
        let mut take =
            |flag: &str| words.iter().position(|word| word == flag).map(|at| words.drain(at..at + 2).count());
        let [listen, list, file, master, key, jumps] =
            ["--listen", "--hosts", "--hostfile", "--master", "--key-file", "--max-jumps"]
                .map(|flag| take(flag).is_some());
        let (listen, slaves, master) = (listen || is_daemon, list || file, master || is_of_queue);
        for (is_wanted, flag, value) in [
            (listen, "--listen", "127.0.0.1:0"),
            (slaves, "--hosts", &hosts(&self.slaves)),
            (master, "--master", self.master.address()),
            (key || slaves || master, "--key-file", &self.key),
            (jumps || is_simulation, "--max-jumps", "1e6"),
        ] {
            if is_wanted {
                words.extend([flag.into(), value.into()]);
            }
        }
        words
    }

    /// Returns what it printed.
    fn run(&self, desk: &Folder, words: Vec<String>) -> String {
        let words = self.adapt(words);
        let words: Vec<_> = words.iter().map(String::as_str).collect();
        match words[..] {
            ["slave" | "master", ..] => {
                return desk.start(&words).wait_for(|it| it.stdout.contains("listening")).stdout;
            }
            // A page may show several ways to begin.
            ["keygen", file] => _ = fs::remove_file(desk.path(file)),
            _ => {}
        }
        desk.run(&words).exits(0).stdout.clone()
    }

    /// Understands as much of a shell as the pages use: `&`, `> FILE` and `id=$(…)`. Returns the commands that it ran.
    fn run_lines(&self, desk: &Folder, lines: &str) -> usize {
        let (mut id, mut count, mut unwritten) = (String::new(), 0, Vec::new());
        for line in lines.replace("\\\n", "").replace(INSTALLED, "").lines().map(str::trim) {
            let captured = line.strip_prefix("id=$(").and_then(|line| line.strip_suffix(')'));
            let Some(command) = captured.unwrap_or(line).trim_start_matches("$ ").strip_prefix("sojourn ") else {
                unwritten.extend(line.rsplit_once(" > ").map(|(_, file)| file.to_owned()));
                continue;
            };
            let mut words = shlex::split(&command.replace("$id", id.trim())).unwrap();
            if words.iter().any(|word| unwritten.contains(word)) {
                continue;
            }
            words.retain(|word| word != "&");
            let file = words.iter().position(|word| word == ">").map(|at| words.split_off(at).remove(1));
            let printed = self.run(desk, words);
            if let Some(file) = file {
                fs::write(desk.path("").join(Path::new(&file).file_name().unwrap()), &printed).unwrap();
            }
            if captured.is_some() {
                id = printed;
            }
            count += 1;
        }
        count
    }

    /// A block that follows "`NAME`:" is saved as that file.
    fn run_page(&self, page: &str) -> usize {
        let (desk, parts) = (desk(), page.split("```").collect::<Vec<_>>());
        let mut count = 0;
        for [before, block] in parts.as_chunks().0 {
            let (language, text) = block.split_once('\n').unwrap();
            let name = before.trim_end().strip_suffix("`:").and_then(|before| before.rsplit('`').next());
            if ["sh", "console"].contains(&language) {
                count += self.run_lines(&desk, text);
            } else if let Some(name) = name.filter(|name| !name.contains(['/', ' '])) {
                fs::write(desk.path(name), text).unwrap();
            }
        }
        count
    }
}

/// Has the examples both at hand and in their folder.
fn desk() -> Folder {
    let desk = with_every_example();
    symlink(".", desk.path("examples")).unwrap();
    desk
}

#[test]
fn the_commands_in_the_readme_work() {
    assert!(Lab::new().run_page(&fs::read_to_string(format!("{ROOT}/README.md")).unwrap()) > 0);
}

#[test]
fn the_commands_in_the_manual_work() {
    let (lab, pages) = (Lab::new(), fs::read_dir(format!("{ROOT}/docs")).unwrap().map(|page| page.unwrap().path()));
    let pages = pages.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    assert!(pages.map(|path| lab.run_page(&fs::read_to_string(path).unwrap())).sum::<usize>() > 30);
}

#[test]
fn the_commands_in_the_help_work() {
    let (lab, desk) = (Lab::new(), desk());
    lab.run_lines(&desk, &"sojourn solve repair.sm --master head\n".repeat(2));
    let help = desk.run(&["--help"]).stdout;
    assert!(lab.run_lines(&desk, help.split_once("Examples:").unwrap().1) > 0);
    for command in crate::help::commands_in(&help) {
        let help = desk.run(&[command, "--help"]).stdout;
        assert!(lab.run_lines(&desk, help.split_once("Examples:").unwrap().1) > 0, "{command}");
    }
}
