use super::text::{self, fold};
use super::{Board, BoardError};
use garde::Validate;
use rusqlite::{OptionalExtension, Row, params};
use serde::{Deserialize, Serialize};
use throughline::Error;
use throughline::auth::Principal;
use utoipa::ToSchema;

/// The role of those who moderate.
pub const ADMIN: &str = "admin";

const COLUMNS: &str = "id, name, is_admin, is_suspended, joined_at";

#[derive(Clone, Serialize)]
pub struct Member {
    pub id: i64,
    pub name: String,
    pub is_admin: bool,
    pub is_suspended: bool,
    pub joined_at: String,
}

#[derive(Deserialize, ToSchema)]
pub struct Credentials {
    pub name: String,
    #[schema(format = Password)]
    pub password: String,
}

#[derive(Deserialize, Validate)]
pub struct Registration {
    #[serde(deserialize_with = "text::trimmed")]
    #[garde(custom(text::required), custom(text::line(40)))]
    pub name: String,
    #[garde(custom(text::password))]
    pub password: String,
}

#[derive(Deserialize, Validate)]
pub struct PasswordChange {
    #[garde(skip)]
    pub current: String,
    #[garde(custom(text::password))]
    pub password: String,
}

impl Member {
    pub fn principal(&self) -> Principal {
        Principal::new(&self.name).with_roles(self.is_admin.then_some(ADMIN))
    }

    fn from_row(row: &Row<'_>) -> rusqlite::Result<Self> {
        let (id, name, is_admin, is_suspended, joined_at) = row.try_into()?;
        Ok(Self { id, name, is_admin, is_suspended, joined_at })
    }
}

impl Board {
    pub async fn register(&self, registration: Registration, is_admin: bool) -> Result<Member, Error> {
        let Registration { name, password } = registration;
        let hash = self.passwords.hash(&password).await?;
        self.database
            .write(move |database| {
                let sql = format!(
                    "INSERT INTO members (name, folded_name, password_hash, is_admin) VALUES (?, ?, ?, ?)
                     ON CONFLICT DO NOTHING RETURNING {COLUMNS}"
                );
                let member = database.query_row(&sql, params![name, fold(&name), hash, is_admin], Member::from_row);
                Ok(member.optional()?.ok_or(BoardError::NameTaken)?)
            })
            .await
    }

    pub async fn authenticate(&self, credentials: Credentials) -> Result<Member, Error> {
        let member =
            self.verify(&credentials.name, &credentials.password).await?.ok_or(BoardError::WrongCredentials)?;
        if member.is_suspended { Err(BoardError::Suspended.into()) } else { Ok(member) }
    }

    pub async fn change_password(&self, member: &Member, change: PasswordChange) -> Result<(), Error> {
        self.verify(&member.name, &change.current).await?.ok_or(BoardError::WrongPassword)?;
        self.set_password(&member.name, &change.password).await
    }

    pub async fn set_password(&self, name: &str, password: &str) -> Result<(), Error> {
        let values = [self.passwords.hash(password).await?, fold(name)];
        let sql = "UPDATE members SET password_hash = ? WHERE folded_name = ?";
        match self.database.write(move |database| Ok(database.execute(sql, values)?)).await? {
            0 => Err(BoardError::NoSuchMember.into()),
            _ => Ok(()),
        }
    }

    pub async fn member(&self, name: &str) -> Result<Option<Member>, Error> {
        Ok(self.member_and_hash(name).await?.map(|(member, _)| member))
    }

    /// The suspended and then the newest of the members whose names contain `part`: 50 at most.
    pub async fn members(&self, part: &str) -> Result<Vec<Member>, Error> {
        let part = fold(part);
        self.database
            .read(move |database| {
                let order = "ORDER BY is_suspended DESC, id DESC LIMIT 50";
                let mut statement =
                    database.prepare(&format!("SELECT {COLUMNS} FROM members WHERE instr(folded_name, ?) {order}"))?;
                Ok(statement.query_map([part], Member::from_row)?.collect::<Result<_, _>>()?)
            })
            .await
    }

    /// For administrators, who cannot be suspended themselves.
    pub async fn set_suspended(&self, id: i64, is_suspended: bool) -> Result<Member, Error> {
        self.database
            .write(move |database| {
                let sql =
                    format!("UPDATE members SET is_suspended = ? WHERE id = ? AND NOT is_admin RETURNING {COLUMNS}");
                let member = database.query_row(&sql, params![is_suspended, id], Member::from_row);
                Ok(member.optional()?.ok_or(BoardError::NoSuchMember)?)
            })
            .await
    }

    async fn verify(&self, name: &str, password: &str) -> Result<Option<Member>, Error> {
        let (member, hash) = self.member_and_hash(name).await?.unzip();
        // Failures are counted by the folded name, which all its spellings share.
        let is_right = self.passwords.verify(&fold(name), password, hash.as_deref()).await?;
        Ok(member.filter(|_| is_right))
    }

    async fn member_and_hash(&self, name: &str) -> Result<Option<(Member, String)>, Error> {
        let name = fold(name);
        self.database
            .read(move |database| {
                let sql = format!("SELECT {COLUMNS}, password_hash FROM members WHERE folded_name = ?");
                let read = |row: &Row<'_>| Ok((Member::from_row(row)?, row.get("password_hash")?));
                Ok(database.prepare_cached(&sql)?.query_row([name], read).optional()?)
            })
            .await
    }
}
