//! Host files as MPI and Slurm users have them.

use sojourn_model::Source;

use super::hosts;

/// A slave reports its own cores, so these are only checked.
const SLOT_KEYS: [&str; 3] = ["slots", "max_slots", "max-slots"];

/// A name that is repeated, as it often is for each core, is one slave.
pub fn parse(file: &Source) -> Result<Vec<String>, String> {
    let mut slaves = Vec::new();
    for (index, line) in file.text.lines().enumerate() {
        add_line(line, &mut slaves).map_err(|fault| format!("{}:{}: {fault}", file.name, index + 1))?;
    }
    if slaves.is_empty() { Err(format!("{} names no hosts", file.name)) } else { Ok(slaves) }
}

fn add_line(line: &str, slaves: &mut Vec<String>) -> Result<(), String> {
    let line = line.split_once('#').map_or(line, |(content, _)| content).replace('=', " = ");
    let words: Vec<&str> = line.split_whitespace().collect();
    let Some((list, settings)) = words.split_first() else { return Ok(()) };
    for setting in settings.chunks(3) {
        if !matches!(setting, [key, "=", count] if SLOT_KEYS.contains(key) && hosts::digits::<u32>(count).is_some()) {
            let found = setting.join(" ").replace(" = ", "=");
            return Err(format!("expected slots=N or max_slots=N after the host, found `{found}`"));
        }
    }
    for host in hosts::expand(list)? {
        if !slaves.contains(&host) {
            slaves.push(host);
        }
    }
    hosts::check_count(slaves.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hosts_of(text: &str) -> Result<String, String> {
        parse(&Source { name: "hosts".into(), text: text.into() }).map(|hosts| hosts.join(" "))
    }

    #[test]
    fn comments_and_slots_are_skipped() {
        let text = "# the lab\r\n\r\na slots=4 max_slots=8\r\n  b:7701\tslots = 2 max-slots=2 # old\r\nc[1-2]\n::1";
        assert_eq!(hosts_of(text).unwrap(), "a:7700 b:7701 c1:7700 c2:7700 [::1]:7700");
    }

    #[test]
    fn a_repeated_name_is_one_slave() {
        assert_eq!(hosts_of(&"b\nb\na\nb:7701\n".repeat(1000)).unwrap(), "b:7700 a:7700 b:7701");
    }

    #[test]
    fn faults_name_their_line() {
        for line in ["b c", "b slots", "b slots=", "b slots=x", "b gpus=2", "slots=4", "b[2-1]", "b[1-1024]"] {
            let fault = hosts_of(&format!("a\n\n{line}\n")).unwrap_err();
            assert!(fault.starts_with("hosts:3: "), "{line}: {fault}");
        }
    }

    #[test]
    fn a_file_without_hosts_is_refused() {
        assert_eq!(hosts_of("# nobody\n").unwrap_err(), "hosts names no hosts");
    }
}
