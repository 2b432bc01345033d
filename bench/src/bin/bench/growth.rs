//! How the library's cost changes with the size of an application, its load, and the kind of request.

use crate::heading;
use crate::load::{Load, race, race_for};
use crate::peers::{anonymous, signed_in};
use crate::server::{SERVER_CORE, Server};
use anyhow::{Result, ensure};
use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::rsa::{KeyPair, KeySize};
use aws_lc_rs::signature::{KeyPair as _, RSA_PKCS1_SHA256};
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD, Engine};
use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;

const PATH: &str = "/api/items/1";

fn everything(cores: &str) -> Result<(Server, Vec<String>)> {
    let server = Server::of_ours("ours everything", cores)?;
    signed_in(&server).map(|headers| (server, headers))
}

pub fn routes() -> Result<()> {
    let counts = [10, 100, 1000];
    let servers = counts.map(|count| Server::of_ours(&format!("ours routes {count}"), SERVER_CORE));
    let servers = servers.into_iter().collect::<Result<Vec<_>>>()?;
    let loads = servers.iter().map(|server| Ok(Load::new(server, PATH, &signed_in(server)?)));
    let rates = race(&loads.collect::<Result<Vec<_>>>()?)?;
    heading(&["Routes", "Hooks", "Requests per CPU second", "Against 10", "`build()`, ms"]);
    for ((count, server), rate) in counts.into_iter().zip(&servers).zip(&rates) {
        let (rate, build) = (rate.per_cpu_second, server.ask("GET /build-ms", &[])?.body);
        println!("| {count} | {} | {rate:.0} | {:.2} | {build} |", 2 * count, rate / rates[0].per_cpu_second);
    }
    Ok(())
}

pub fn errors() -> Result<()> {
    let (server, headers) = everything(SERVER_CORE)?;
    let kinds = [
        ("a success", 200, PATH, &headers),
        ("a handler's `Problem`", 409, "/api/sold/1", &headers),
        ("no session", 401, PATH, &anonymous()),
        ("no route", 404, "/api/nothing", &headers),
        ("an extractor's rejection", 400, "/api/items/x", &headers),
    ];
    let rates = race(&kinds.map(|(_, status, path, headers)| Load { status, ..Load::new(&server, path, headers) }))?;
    heading(&["Answer", "Requests per CPU second", "Cost against a success"]);
    for ((name, ..), rate) in kinds.into_iter().zip(&rates) {
        println!("| {name} | {:.0} | {:.2} |", rate.per_cpu_second, rates[0].per_cpu_second / rate.per_cpu_second);
    }
    Ok(())
}

pub fn tokens() -> Result<()> {
    let key = KeyPair::generate(KeySize::Rsa2048)?;
    let claims = r#"{"sub":"ann","iss":"bench","aud":"bench","exp":4000000000}"#;
    let content = [r#"{"alg":"RS256"}"#, claims].map(|part| BASE64_URL_SAFE_NO_PAD.encode(part)).join(".");
    let signing = |signed: &str| {
        let mut signature = vec![0; key.public_modulus_len()];
        key.sign(&RSA_PKCS1_SHA256, &aws_lc_rs::rand::SystemRandom::new(), signed.as_bytes(), &mut signature)?;
        anyhow::Ok([format!("Authorization: Bearer {content}.{}", BASE64_URL_SAFE_NO_PAD.encode(signature))])
    };
    let public = Server::of_ours("ours interceptors", SERVER_CORE)?;
    let line = format!("ours jwt {}", BASE64_STANDARD.encode(key.public_key().as_der()?.as_ref()));
    let guarded = Server::of_ours(&line, SERVER_CORE)?;
    // A forged token is verified in full each time, since only those that pass are cached.
    let (good, forged) = (signing(&content)?, signing("something else")?);
    let uncached = Load { status: 401, ..Load::new(&guarded, PATH, &forged) };
    let rates = race(&[Load::new(&public, PATH, &good), Load::new(&guarded, PATH, &good), uncached])?;
    heading(&["RS256 token", "Requests per CPU second", "Against no check"]);
    for (name, rate) in ["not checked", "found in the cache", "verified each time, and refused"].into_iter().zip(&rates)
    {
        println!("| {name} | {:.0} | {:.2} |", rate.per_cpu_second, rate.per_cpu_second / rates[0].per_cpu_second);
    }
    Ok(())
}

/// Signs in `count` users, and returns their cookies.
fn crowd(server: &Server, count: usize) -> Result<Vec<String>> {
    const BATCH: usize = 100;
    let mut stream = TcpStream::connect(("127.0.0.1", server.port))?;
    let lines = BufReader::new(stream.try_clone()?).lines().map_while(Result::ok);
    let mut cookies = lines.filter_map(|line| Some(line.strip_prefix("set-cookie: ")?.split(';').next()?.to_owned()));
    let mut all = Vec::new();
    for _ in 0..count / BATCH {
        stream.write_all("POST /api/login HTTP/1.1\r\nhost: localhost\r\n\r\n".repeat(BATCH).as_bytes())?;
        all.extend(cookies.by_ref().take(BATCH));
    }
    ensure!(all.len() == count, "only {} signed in", all.len());
    Ok(all)
}

pub fn sessions() -> Result<()> {
    let (counts, folder) = ([100, 1_000_000], tempfile::tempdir()?);
    let servers = [everything(SERVER_CORE)?.0, everything(SERVER_CORE)?.0];
    let mut loads = Vec::new();
    for (count, server) in counts.into_iter().zip(&servers) {
        let (list, script) = (folder.path().join(format!("{count}.txt")), folder.path().join(format!("{count}.lua")));
        let cookies = crowd(server, count)?;
        std::fs::write(&list, cookies.join("\n"))?;
        let lua = format!(
            "local cookies = {{}}
            init = function() for line in io.lines({list:?}) do cookies[#cookies + 1] = line end end
            local head = 'GET {PATH} HTTP/1.1\\r\\nHost: localhost\\r\\nCookie: '
            request = function() return head .. cookies[math.random(#cookies)] .. '\\r\\n\\r\\n' end"
        );
        std::fs::write(&script, lua)?;
        loads.push(Load { script: Some(script), ..Load::new(server, PATH, &[format!("Cookie: {}", cookies[0])]) });
    }
    let rates = race_for(&loads, 11, 1.0)?;
    heading(&["Sessions, used at random", "Requests per CPU second", "Against 100", "MiB"]);
    for ((count, server), rate) in counts.into_iter().zip(&servers).zip(&rates) {
        let rate = rate.per_cpu_second;
        println!("| {count} | {rate:.0} | {:.2} | {:.0} |", rate / rates[0].per_cpu_second, server.resident_mib()?);
    }
    Ok(())
}

pub fn connections() -> Result<()> {
    let cases = [("ours everything", 64, "0"), ("ours everything", 64, "0,1"), ("ours everything", 10_000, "0")];
    let cases = [cases, cases.map(|(_, connections, cores)| ("axum-peers bare", connections, cores))].concat();
    let servers = cases.iter().map(|(line, _, cores)| Server::of_ours(line, cores)).collect::<Result<Vec<_>>>()?;
    let loads = cases
        .iter()
        .zip(&servers)
        .map(|(&(_, connections, _), server)| Ok(Load { connections, ..Load::new(server, PATH, &signed_in(server)?) }));
    let rates = race_for(&loads.collect::<Result<Vec<_>>>()?, 3, 3.0)?;
    heading(&[
        "Connections",
        "Cores",
        "Ours, per CPU second",
        "Against axum",
        "Ours, per second",
        "Peak MiB, ours / axum",
    ]);
    for (at, (_, connections, cores)) in cases[..3].iter().enumerate() {
        let (ours, bare, cores) = (rates[at], rates[at + 3], cores.split(',').count());
        let speed = format!(
            "{:.0} | {:.2} | {:.0}",
            ours.per_cpu_second,
            ours.per_cpu_second / bare.per_cpu_second,
            ours.per_second
        );
        println!(
            "| {connections} | {cores} | {speed} | {:.0} / {:.0} |",
            servers[at].peak_mib()?,
            servers[at + 3].peak_mib()?
        );
    }
    Ok(())
}
