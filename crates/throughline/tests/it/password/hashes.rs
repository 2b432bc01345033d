use super::{ARGON2, BCRYPT, PASSWORD, cheap};
use crate::support::assert_contains;
use futures_util::FutureExt;
use std::time::{Duration, Instant};
use throughline::auth::Passwords;

#[tokio::test]
async fn a_new_hash_is_salted_argon2id_and_verifies() {
    let passwords = Passwords::new();
    let (hash, again) = (passwords.hash(PASSWORD).await.unwrap(), passwords.hash(PASSWORD).await.unwrap());
    assert!(hash.starts_with("$argon2id$v=19$m=19456,t=2,p=1$"), "{hash}");
    assert_ne!(hash, again);
    assert!(passwords.verify("ada", PASSWORD, Some(&hash)).await.unwrap());
    assert!(!passwords.verify("ada", "", Some(&hash)).await.unwrap());
}

#[tokio::test]
async fn hashes_from_other_systems_verify_with_or_without_a_prefix() {
    for hash in [
        BCRYPT.to_owned(),
        BCRYPT.replace("$2y", "$2a"),
        format!("{{bcrypt}}{}", BCRYPT.replace("$2y", "$2b")),
        format!("{BCRYPT}    \r\n"),
        ARGON2.to_owned(),
        format!("{{argon2@SpringSecurity_v5_8}}{ARGON2}"),
    ] {
        Passwords::check_hash(&hash).unwrap();
        assert!(cheap().verify("ada", PASSWORD, Some(&hash)).await.unwrap(), "{hash}");
        assert!(!cheap().verify("ada", "password:1", Some(&hash)).await.unwrap(), "{hash}");
    }
}

#[tokio::test]
async fn a_hash_that_cannot_be_verified_is_our_fault_and_is_not_quoted() {
    for (hash, why) in [
        ("hunter2", "neither Argon2 nor bcrypt"),
        ("{noop}hunter2", "neither Argon2 nor bcrypt"),
        ("", "neither Argon2 nor bcrypt"),
        ("$apr1$SV0ompoc$kfeUBzCRkiUOc7yZwkRRc0", "neither Argon2 nor bcrypt"),
        (&BCRYPT[..50], "cut short"),
        (&BCRYPT.replace("$04$", "$31$"), "cost 31"),
        (ARGON2.rsplit_once('$').unwrap().0, "cut short"),
        (&ARGON2.replace("v=19", "v=7"), "garbled"),
        (&ARGON2.replace("m=64", "m=4000000000"), "past the limit"),
        (&ARGON2.replace("t=2", "t=4000000000"), "past the limit"),
        (&ARGON2.replace("p=2", "p=4000000000"), "garbled"),
    ] {
        let error = cheap().verify("ada", "hunter2", Some(hash)).await.unwrap_err();
        assert_eq!(error.to_problem().status(), 500);
        assert_eq!(error.to_string(), Passwords::check_hash(hash).unwrap_err().to_string());
        assert_contains(&error.to_string(), why);
        assert!(!error.to_string().contains("hunter2"));
    }
}

#[tokio::test]
async fn only_bcrypt_and_weaker_hashes_need_replacing() {
    let passwords = Passwords::new().cost(64, 2).unwrap();
    assert!(!passwords.needs_rehash(ARGON2) && !cheap().needs_rehash(ARGON2));
    let weaker = cheap().hash(PASSWORD).await.unwrap();
    for hash in [BCRYPT, &weaker, &ARGON2.replace("argon2id", "argon2i"), &ARGON2.replace("t=2", "t=1"), "plain"] {
        assert!(passwords.needs_rehash(hash), "{hash}");
    }
    assert!(Passwords::new().cost(7, 1).is_err() && Passwords::new().cost(u32::MAX, 1).is_err());
}

#[tokio::test]
async fn a_huge_password_is_refused_without_hashing() {
    let (passwords, huge) = (cheap(), "a".repeat(1025));
    assert!(!passwords.verify("ada", &huge, Some(BCRYPT)).now_or_never().unwrap().unwrap());
    assert_eq!(passwords.hash(&huge).now_or_never().unwrap().unwrap_err().to_problem().status(), 422);
    passwords.hash(&huge[1..]).await.unwrap();
}

#[tokio::test]
async fn an_unknown_name_never_gets_in_with_the_password_of_its_decoy() {
    let passwords = cheap().decoy(BCRYPT).remember_for(Duration::from_secs(60));
    assert!(!passwords.verify("eve", PASSWORD, None).await.unwrap());
    assert!(passwords.verify("ada", PASSWORD, Some(BCRYPT)).await.unwrap());
    assert!(!passwords.verify("ada", PASSWORD, None).await.unwrap());
}

/// Load only ever makes this slower, and it checks a lower bound that is far below the real cost of such a hash.
#[tokio::test]
async fn an_unknown_name_pays_for_a_hash_like_the_stored_ones() {
    let costly = BCRYPT.replace("$04$", "$10$");
    let taught = cheap();
    assert!(!taught.verify("ada", "wrong", Some(&costly)).await.unwrap());
    for passwords in [taught, cheap().decoy(&costly), Passwords::new().cost(64 * 1024, 2).unwrap()] {
        let started = Instant::now();
        assert!(!passwords.verify("eve", "wrong", None).await.unwrap());
        assert!(started.elapsed() > Duration::from_millis(5));
    }
}
