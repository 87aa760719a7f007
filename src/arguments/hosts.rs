//! Lists of hosts, such as `a,b:7701,lab[01-15]`. Each host comes out as `host:port` or `[v6]:port`.

use std::net::SocketAddrV6;

use sojourn_protocol::{DEFAULT_PORT, MAX_SLAVES};

use super::values::split_outside;

/// The longest name in the DNS, and a port.
const MAX_ADDRESS_BYTES: usize = 253 + ":65535".len();

/// The hosts of a list that names none twice.
pub fn distinct(list: &str) -> Result<Vec<String>, String> {
    let hosts = expand(list)?;
    match hosts.iter().enumerate().find(|&(index, host)| hosts[..index].contains(host)) {
        Some((_, host)) => Err(format!("{host} is listed twice")),
        None => Ok(hosts),
    }
}

pub fn expand(list: &str) -> Result<Vec<String>, String> {
    let mut hosts = Vec::new();
    for pattern in split_outside(list, '[', ']') {
        for name in names(pattern)? {
            let (host, port) = host_and_port(&name, DEFAULT_PORT)?;
            if port == 0 {
                return Err(format!("`{name}` has port 0; give the port that the slave printed"));
            }
            hosts.push(format!("{host}:{port}"));
        }
        check_count(hosts.len())?;
    }
    Ok(hosts)
}

pub fn listening_address(text: &str) -> Result<String, String> {
    address(text, DEFAULT_PORT)
}

/// One daemon's address, whose port may be 0.
pub fn address(text: &str, default_port: u16) -> Result<String, String> {
    host_and_port(text, default_port).map(|(host, port)| format!("{host}:{port}"))
}

pub fn check_count(hosts: usize) -> Result<(), String> {
    if hosts > MAX_SLAVES { Err(format!("a job can have at most {MAX_SLAVES} slaves")) } else { Ok(()) }
}

/// Every way to put a number in place of each pair of brackets. The last pair changes fastest.
fn names(pattern: &str) -> Result<Vec<String>, String> {
    let ipv6_end = pattern.find(']').filter(|&end| pattern.starts_with('[') && pattern[..end].contains(':'));
    let (ipv6, mut rest) = pattern.split_at(ipv6_end.map_or(0, |end| end + 1));
    let mut names = vec![ipv6.to_owned()];
    while let Some((text, after)) = rest.split_once('[') {
        let (ranges, after) = after.split_once(']').ok_or_else(|| format!("`{pattern}` has a `[` with no `]`"))?;
        let numbers = numbers(ranges)?;
        check_count(names.len() * numbers.len())?;
        check_length(names[0].len() + text.len())?;
        names =
            names.iter().flat_map(|name| numbers.iter().map(move |number| format!("{name}{text}{number}"))).collect();
        rest = after;
    }
    check_length(rest.len())?;
    Ok(names.into_iter().map(|name| name + rest).collect())
}

/// The numbers of `1,3,08-11`, each as wide as the start of its range.
fn numbers(ranges: &str) -> Result<Vec<String>, String> {
    let mut numbers = Vec::new();
    for range in ranges.split(',').map(str::trim) {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        let (Some(low), Some(high)) = (digits::<u64>(first), digits::<u64>(last)) else {
            return Err(format!("expected a number or a range such as 01-15, found `{range}`"));
        };
        if low > high {
            return Err(format!("the range {range} runs backwards"));
        }
        let width = first.len();
        check_length(width)?;
        numbers.extend((low..=high).take(MAX_SLAVES + 1).map(|number| format!("{number:0width$}")));
        check_count(numbers.len())?;
    }
    Ok(numbers)
}

fn check_length(bytes: usize) -> Result<(), String> {
    if bytes > MAX_ADDRESS_BYTES { Err("a host's name is too long".into()) } else { Ok(()) }
}

fn host_and_port(text: &str, default_port: u16) -> Result<(String, u16), String> {
    // A resolver would read a bare number as an IPv4 address.
    if let Some(port) = digits::<u16>(text.strip_prefix(':').unwrap_or(text)) {
        return Err(format!("give a host as well as a port: 127.0.0.1:{port}"));
    }
    if let Some(host) = ipv6(text) {
        return Ok((host, default_port));
    }
    let (host, port) = match text.rsplit_once(':').filter(|_| !text.ends_with(']')) {
        Some((host, port)) => (host, digits(port).ok_or_else(|| format!("`{text}` has no valid port"))?),
        None => (text, default_port),
    };
    let bracketed = host.strip_prefix('[').and_then(|host| host.strip_suffix(']'));
    match bracketed.and_then(ipv6) {
        Some(host) => Ok((host, port)),
        None if host.is_empty() => Err("a host's name is missing".into()),
        None if host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte)) => {
            Ok((host.to_ascii_lowercase(), port))
        }
        None => Err(format!("`{text}` is not a host's name or address")),
    }
}

/// The address in brackets, in its usual spelling.
fn ipv6(text: &str) -> Option<String> {
    let address: SocketAddrV6 = format!("[{text}]:0").parse().ok()?;
    address.to_string().strip_suffix(":0").map(str::to_owned)
}

/// Unlike `parse`, takes no sign.
pub fn digits<T: std::str::FromStr>(text: &str) -> Option<T> {
    text.parse().ok().filter(|_| text.bytes().all(|byte| byte.is_ascii_digit()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn check(list: &str, expected: &str) {
        assert_eq!(distinct(list).unwrap().join(" "), expected);
    }

    #[test]
    fn ports_are_optional() {
        check("a, B.example:7701,192.0.2.1", "a:7700 b.example:7701 192.0.2.1:7700");
    }

    #[test]
    fn ranges_keep_their_padding() {
        check("lab[08-10]", "lab08:7700 lab09:7700 lab10:7700");
        check("lab[9-10]:1", "lab9:1 lab10:1");
        check("n[1,003-004,7].x:1,m:2", "n1.x:1 n003.x:1 n004.x:1 n7.x:1 m:2");
    }

    #[test]
    fn several_ranges_multiply() {
        check("r[1-2]n[1-2]:1", "r1n1:1 r1n2:1 r2n1:1 r2n2:1");
        check("a:[7701-7702]", "a:7701 a:7702");
    }

    #[test]
    fn ipv6_is_bare_or_bracketed() {
        check("::1,[::2],[0::3]:7701,fe80::1%2", "[::1]:7700 [::2]:7700 [::3]:7701 [fe80::1%2]:7700");
        check("[::1]:770[1-2]", "[::1]:7701 [::1]:7702");
    }

    #[test]
    fn malformed_lists_are_refused() {
        let lists = ["", "a,", "a,,b", ":1", "a:", "a:0", "a:+1", "a:65536", "a:b", "a b", "a,A:7700", "é", "a:1:2"];
        let patterns = ["a[", "a]", "a[]", "a[1-]", "a[2-1]", "a[x]", "a[[1]]", "a[1-2-3]", "[::1", "[::g]", "[::1]x"];
        for list in lists.into_iter().chain(patterns) {
            assert!(distinct(list).is_err(), "{list}");
        }
        assert!(distinct("7701,7702").unwrap_err().contains("127.0.0.1:7701"));
        assert!(distinct(&"a[1]".repeat(1000)).is_err());
    }

    #[test]
    fn the_number_of_hosts_is_limited() {
        assert_eq!(distinct("a[1-1024]").unwrap().len(), MAX_SLAVES);
        for list in ["a[0-1024]", "a[1-1024],b", "a[0-18446744073709551615]", "a[1-999]b[1-999]c[1-999]d[1-999]"] {
            assert!(distinct(list).unwrap_err().contains("at most 1024"), "{list}");
        }
    }

    #[test]
    fn a_listening_address_may_have_port_0_but_needs_a_host() {
        assert_eq!(listening_address("127.0.0.1:0").unwrap(), "127.0.0.1:0");
        assert_eq!(listening_address("::1").unwrap(), "[::1]:7700");
        assert!(listening_address("7701").unwrap_err().contains("127.0.0.1:7701"));
        assert!(listening_address(":7701").unwrap_err().contains("127.0.0.1:7701"));
    }
}
