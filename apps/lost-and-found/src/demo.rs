//! Sample items, all made up.

use crate::board::{Board, Member, NewClaim, NewItem, Photo, Registration};
use crate::secrets;
use serde::Deserialize;
use std::collections::HashMap;
use throughline::Error;

macro_rules! drawings {
    ($($name:literal),*) => { [$(($name, include_bytes!(concat!("../demo/", $name, ".webp")))),*] };
}

const DRAWINGS: [(&str, &[u8]); 11] = drawings![
    "backpack",
    "bottle",
    "calculator",
    "card",
    "glasses",
    "hat",
    "headphones",
    "keys",
    "notebook",
    "umbrella",
    "watch"
];

#[derive(Deserialize)]
struct Sample {
    #[serde(flatten)]
    item: NewItem,
    poster: String,
    minutes_ago: u32,
    drawing: Option<String>,
    claim: Option<(String, NewClaim)>,
    #[serde(default)]
    is_closed: bool,
}

/// Does nothing to a board that has members besides its administrator.
pub async fn fill(board: &Board) -> Result<(), Error> {
    if board.members("").await?.iter().any(|member| !member.is_admin) {
        return Ok(());
    }
    let drawings = HashMap::from(DRAWINGS);
    for sample in serde_json::from_str::<Vec<Sample>>(include_str!("../demo/items.json"))? {
        let poster = enrol(board, sample.poster).await?;
        let photo = sample.drawing.map(|name| Photo::new(drawings[&*name].into())).transpose()?;
        let id = board.post(poster.clone(), sample.item, photo).await?.id;
        board.backdate(id, sample.minutes_ago).await?;
        if let Some((claimant, claim)) = sample.claim {
            board.claim(enrol(board, claimant).await?, id, claim).await?;
        }
        board.set_closed(poster, id, sample.is_closed).await?;
    }
    Ok(())
}

/// Nobody learns a sample member's password.
async fn enrol(board: &Board, name: String) -> Result<Member, Error> {
    match board.member(&name).await? {
        Some(member) => Ok(member),
        None => board.register(Registration { name, password: secrets::password()? }, false).await,
    }
}
