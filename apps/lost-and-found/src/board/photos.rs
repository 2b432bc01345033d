use super::{Board, BoardError, Item, Member, items};
use axum::body::Bytes;
use rusqlite::{Connection, OptionalExtension, params};
use throughline::Error;

pub const MAX_PHOTO_BYTES: usize = 5 << 20;

/// An image of a type that cannot hold a script.
pub struct Photo {
    pub media_type: String,
    pub bytes: Bytes,
}

impl Photo {
    /// Goes by the bytes alone, whatever name or type the client gave them.
    pub fn new(bytes: Bytes) -> Result<Self, BoardError> {
        let media_type = match &bytes[..] {
            _ if bytes.len() > MAX_PHOTO_BYTES => return Err(BoardError::PhotoTooLarge),
            [0xFF, 0xD8, 0xFF, ..] => "image/jpeg",
            start if start.starts_with(b"\x89PNG\r\n\x1A\n") => "image/png",
            start if start.starts_with(b"GIF87a") || start.starts_with(b"GIF89a") => "image/gif",
            start if start.starts_with(b"RIFF") && start.get(8..12) == Some(b"WEBP") => "image/webp",
            _ => return Err(BoardError::NotAPhoto),
        };
        Ok(Self { media_type: media_type.to_owned(), bytes })
    }

    /// A replacement gets a new id, and so an address that no cache has seen.
    pub(super) fn save(&self, database: &Connection, item: i64) -> rusqlite::Result<()> {
        let sql = "INSERT OR REPLACE INTO photos (item_id, media_type, bytes) VALUES (?, ?, ?)";
        database.execute(sql, params![item, self.media_type, &self.bytes[..]]).map(drop)
    }
}

impl Board {
    /// A photo can be seen by whoever can see its item.
    pub async fn photo(&self, viewer: Option<Member>, id: i64) -> Result<Photo, Error> {
        self.database
            .read(move |database| {
                let sql = "SELECT item_id, media_type, bytes FROM photos WHERE id = ?";
                let row = database.query_row(sql, [id], |row| row.try_into()).optional()?;
                let (item, media_type, bytes): (i64, String, Vec<u8>) = row.ok_or(BoardError::NoSuchPhoto)?;
                items::find(database, viewer.as_ref(), item)?;
                Ok(Photo { media_type, bytes: bytes.into() })
            })
            .await
    }

    pub async fn set_photo(&self, member: Member, id: i64, photo: Photo) -> Result<Item, Error> {
        self.database
            .write(move |database| {
                items::find_own(database, &member, id)?;
                photo.save(database, id)?;
                items::find(database, Some(&member), id)
            })
            .await
    }
}
