use super::{Board, BoardError, Member, items, text};
use garde::Validate;
use rusqlite::{Row, params};
use serde::{Deserialize, Serialize};
use throughline::Error;
use utoipa::ToSchema;

const SELECT: &str = "SELECT claims.id, name, message, contact, claimed_at
                      FROM claims JOIN members ON members.id = claimant_id";

/// A private message to an item's poster: "this is mine", or "I have it".
#[derive(Serialize, ToSchema)]
pub struct Claim {
    pub id: i64,
    /// The name of the member who made the claim.
    pub claimant: String,
    pub message: String,
    pub contact: String,
    #[schema(format = DateTime)]
    pub claimed_at: String,
}

#[derive(Deserialize, Validate, ToSchema)]
pub struct NewClaim {
    #[serde(deserialize_with = "text::trimmed")]
    #[garde(custom(text::required), custom(text::lines(1000)))]
    #[schema(min_length = 1, max_length = 1000)]
    pub message: String,
    /// How the poster can reach the claimant.
    #[serde(deserialize_with = "text::trimmed")]
    #[garde(custom(text::required), custom(text::line(120)))]
    #[schema(min_length = 1, max_length = 120)]
    pub contact: String,
}

impl Claim {
    fn from_row(row: &Row<'_>) -> rusqlite::Result<Self> {
        let (id, claimant, message, contact, claimed_at) = row.try_into()?;
        Ok(Self { id, claimant, message, contact, claimed_at })
    }
}

impl Board {
    pub async fn claim(&self, claimant: Member, id: i64, claim: NewClaim) -> Result<Claim, Error> {
        self.database
            .write(move |database| {
                let item = items::find(database, Some(&claimant), id)?;
                if item.is_posted_by(&claimant) {
                    return Err(BoardError::OwnItem.into());
                }
                if item.is_closed {
                    return Err(BoardError::ItemClosed.into());
                }
                let sql = "INSERT INTO claims (item_id, claimant_id, message, contact) VALUES (?, ?, ?, ?)
                           ON CONFLICT DO NOTHING";
                if database.execute(sql, params![id, claimant.id, claim.message, claim.contact])? == 0 {
                    return Err(BoardError::AlreadyClaimed.into());
                }
                let sql = format!("{SELECT} WHERE claims.id = ?");
                Ok(database.query_row(&sql, [database.last_insert_rowid()], Claim::from_row)?)
            })
            .await
    }

    /// The poster and administrators see every claim on an item, and anyone else only their own.
    pub async fn claims(&self, viewer: Member, id: i64) -> Result<Vec<Claim>, Error> {
        self.database
            .read(move |database| {
                let sees_all = items::find(database, Some(&viewer), id)?.is_managed_by(&viewer);
                let sql =
                    format!("{SELECT} WHERE item_id = ? AND NOT is_suspended AND (? OR claimant_id = ?) ORDER BY 1");
                let mut statement = database.prepare_cached(&sql)?;
                let claims = statement.query_map(params![id, sees_all, viewer.id], Claim::from_row)?;
                Ok(claims.collect::<Result<_, _>>()?)
            })
            .await
    }

    /// How many claims there are on the open items of the member with this name.
    pub async fn claims_waiting_for(&self, name: &str) -> Result<u32, Error> {
        let name = text::fold(name);
        let sql = "SELECT count(*) FROM members AS posters
                   JOIN items ON poster_id = posters.id
                   JOIN claims ON item_id = items.id
                   JOIN members AS claimants ON claimants.id = claimant_id
                   WHERE posters.folded_name = ? AND NOT is_closed AND NOT claimants.is_suspended";
        self.database.read(move |database| Ok(database.prepare_cached(sql)?.query_row([name], |row| row.get(0))?)).await
    }
}
