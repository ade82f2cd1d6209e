//! The disk cache: one checksummed file per reply, replaced atomically. `docs/sources.md` gives the format.
//!
//! Cache errors are never fatal. The caller continues as if the entry were missing.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
    sync::{
        Mutex,
        atomic::{AtomicU64, Ordering},
    },
    thread::{self, JoinHandle},
    time::{Duration, SystemTime},
};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{location::read_file, lock};

pub const DEFAULT_MIB: u32 = 2048;
const FOLDER: &str = "tiles-v1";
const MAGIC: &[u8] = b"horizon-globe cache 1\n";
const PARTIAL: &str = "partial-";
/// A partial file this old belongs to a process that was killed.
const ABANDONED: Duration = Duration::from_secs(600);
const DISK_BLOCK: u64 = 4096;
/// Trimming frees 1/N of the limit, and runs again after half of that has been written.
const TRIMMED_PART: u64 = 10;

/// What is kept about a reply, besides its body.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct CacheRecord {
    /// Milliseconds since 1970.
    pub received: u64,
    /// The headers that bear on freshness, and no others.
    pub headers: Vec<(String, String)>,
    /// Where redirects led.
    pub moved_to: Option<String>,
}

pub struct Cache {
    folder: PathBuf,
    limit: u64,
    /// Bytes that may be written before the folder is measured again.
    allowance: AtomicU64,
    problem: Mutex<Option<String>>,
    /// The thread that is measuring the folder, or last did.
    trimming: Mutex<Option<JoinHandle<()>>>,
}

/// The platform's cache folder for this program.
pub fn default_folder() -> Option<PathBuf> {
    directories::ProjectDirs::from("", "", "horizon-globe")
        .map(|folders| folders.cache_dir().into())
}

fn encode(record: &CacheRecord, body: &[u8]) -> io::Result<Vec<u8>> {
    let content = [&serde_json::to_vec(record)?[..], b"\n", body].concat();
    Ok([MAGIC, &crc32fast::hash(&content).to_le_bytes(), &content].concat())
}

fn decode(bytes: &[u8]) -> Option<(CacheRecord, Vec<u8>)> {
    let (checksum, content) = bytes.strip_prefix(MAGIC)?.split_first_chunk()?;
    let line_end = content.iter().position(|byte| *byte == b'\n')?;
    let record = serde_json::from_slice(&content[..line_end]).ok()?;
    (crc32fast::hash(content) == u32::from_le_bytes(*checksum))
        .then(|| (record, content[line_end + 1..].to_vec()))
}

impl Cache {
    pub fn new(folder: &Path, limit: u64) -> Self {
        Self {
            folder: folder.join(FOLDER),
            limit,
            allowance: AtomicU64::new(0),
            problem: Mutex::default(),
            trimming: Mutex::default(),
        }
    }

    fn path(&self, key: &str) -> PathBuf {
        let name = format!("{:x}", Sha256::digest(key));
        self.folder.join(&name[..2]).join(&name[2..])
    }

    pub fn get(&self, key: &str) -> Option<(CacheRecord, Vec<u8>)> {
        let path = self.path(key);
        let entry = decode(&read_file(&path).ok()??)?;
        // The time of last use decides what is dropped first. A read-only disk just keeps the old order.
        File::options()
            .write(true)
            .open(&path)
            .and_then(|file| file.set_modified(SystemTime::now()))
            .ok();
        Some(entry)
    }

    pub fn put(&self, key: &str, record: &CacheRecord, body: &[u8]) {
        let cause = self.write(&self.path(key), record, body).err();
        *lock(&self.problem) = cause.map(|cause| {
            format!(
                "tiles are not being cached: cannot write in {} ({cause}); see --cache-dir",
                self.folder.display()
            )
        });
    }

    /// Moves an entry to another key, and returns it.
    pub fn rename(&self, from: &str, to: &str) -> Option<(CacheRecord, Vec<u8>)> {
        let (record, body) = self.get(from)?;
        if self.write(&self.path(to), &record, &body).is_ok() {
            self.remove(from);
        }
        Some((record, body))
    }

    /// Waits until the folder is within its limit. A short run calls this before it ends.
    pub fn finish(&self) {
        if let Some(thread) = lock(&self.trimming).take() {
            thread.join().ok();
        }
    }

    pub fn remove(&self, key: &str) {
        fs::remove_file(self.path(key)).ok();
    }

    /// Why the last write failed, if it did.
    pub fn problem(&self) -> Option<String> {
        lock(&self.problem).clone()
    }

    fn write(&self, path: &Path, record: &CacheRecord, body: &[u8]) -> io::Result<()> {
        let bytes = encode(record, body)?;
        let folder = path.parent().unwrap_or(&self.folder);
        fs::create_dir_all(folder)?;
        let mut partial = tempfile::Builder::new()
            .prefix(PARTIAL)
            .tempfile_in(folder)?;
        partial.write_all(&bytes)?;
        partial.persist(path)?;
        let size = (bytes.len() as u64).next_multiple_of(DISK_BLOCK);
        let spend = |left: u64| {
            Some(
                left.checked_sub(size)
                    .unwrap_or(self.limit / TRIMMED_PART / 2),
            )
        };
        if self
            .allowance
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, spend)
            .is_ok_and(|left| left < size)
        {
            self.begin_trimming()?;
        }
        Ok(())
    }

    /// Trims on a background thread, because measuring a full cache takes about a second.
    fn begin_trimming(&self) -> io::Result<()> {
        let mut trimming = lock(&self.trimming);
        if let Some(earlier) = trimming.take() {
            earlier.join().ok();
        }
        let folder = self.folder.clone();
        let limit = self.limit;
        *trimming = Some(thread::Builder::new().spawn(move || trim(&folder, limit))?);
        Ok(())
    }
}

/// Measures the folder itself, as other instances write to it too, and drops the least recently used entries.
fn trim(folder: &Path, limit: u64) {
    let shelves = fs::read_dir(folder).into_iter().flatten().flatten();
    let files = shelves
        .flat_map(|cache_slot| fs::read_dir(cache_slot.path()))
        .flatten()
        .flatten();
    let mut entries = Vec::new();
    for file in files {
        let Ok(facts) = file.metadata() else { continue };
        let Ok(used) = facts.modified() else { continue };
        if !file.file_name().to_string_lossy().starts_with(PARTIAL) {
            entries.push((used, facts.len().next_multiple_of(DISK_BLOCK), file.path()));
        } else if used.elapsed().is_ok_and(|age| age > ABANDONED) {
            fs::remove_file(file.path()).ok();
        }
    }
    entries.sort_unstable_by(|a, b| b.cmp(a));
    let mut kept = 0;
    for (_, size, path) in entries {
        kept += size;
        if kept > limit - limit / TRIMMED_PART {
            fs::remove_file(path).ok();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn files(cache: &Cache) -> Vec<PathBuf> {
        let shelves = fs::read_dir(&cache.folder)
            .unwrap()
            .flat_map(|cache_slot| fs::read_dir(cache_slot.unwrap().path()).unwrap());
        shelves.map(|file| file.unwrap().path()).collect()
    }

    #[test]
    fn a_version_1_entry_opens() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder
            .path()
            .join("tiles-v1/ba/7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        let content = b"{\"received\":5,\"headers\":[[\"etag\",\"x\"]],\"moved_to\":null}\nbody";
        fs::write(
            path,
            [
                &b"horizon-globe cache 1\n"[..],
                &crc32fast::hash(content).to_le_bytes(),
                content,
            ]
            .concat(),
        )
        .unwrap();
        let record = CacheRecord {
            received: 5,
            headers: vec![("etag".into(), "x".into())],
            moved_to: None,
        };
        assert_eq!(
            Cache::new(folder.path(), 1 << 20).get("abc"),
            Some((record, b"body".to_vec()))
        );
    }

    #[test]
    fn any_cut_or_flipped_byte_reads_as_a_miss() {
        let whole = encode(&CacheRecord::default(), b"some tile").unwrap();
        assert!(decode(&whole).is_some());
        for index in 0..whole.len() {
            let mut flipped = whole.clone();
            flipped[index] ^= 1;
            assert!(decode(&flipped).is_none() && decode(&whole[..index]).is_none());
        }
    }

    #[test]
    fn two_instances_keep_whole_entries_under_the_limit() {
        let folder = tempfile::tempdir().unwrap();
        std::thread::scope(|scope| {
            for instance in [1, 2] {
                let cache = Cache::new(folder.path(), 400 << 10);
                scope.spawn(move || {
                    for key in (0..200).map(|number| number.to_string()) {
                        cache.put(&key, &CacheRecord::default(), &[instance; 8000]);
                        assert!(
                            cache
                                .get(&key)
                                .is_none_or(|(_, body)| body == [1; 8000] || body == [2; 8000])
                        );
                    }
                    cache.finish();
                });
            }
        });
        let cache = Cache::new(folder.path(), 400 << 10);
        assert!((30..=50).contains(&files(&cache).len()));
        assert!(cache.get("199").is_some());
    }

    #[test]
    fn what_a_killed_writer_left_is_swept_away() {
        let folder = tempfile::tempdir().unwrap();
        let cache = Cache::new(folder.path(), 1 << 20);
        fs::create_dir_all(cache.folder.join("00")).unwrap();
        File::create(cache.folder.join("00/partial-x"))
            .unwrap()
            .set_modified(SystemTime::UNIX_EPOCH)
            .unwrap();
        cache.put("a", &CacheRecord::default(), b"tile");
        cache.finish();
        assert_eq!(files(&cache), [cache.path("a")]);
    }

    #[test]
    fn a_folder_that_cannot_be_written_is_reported() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let cache = Cache::new(file.path(), 1 << 20);
        cache.put("a", &CacheRecord::default(), b"tile");
        assert!(cache.get("a").is_none() && cache.problem().unwrap().contains("not being cached"));
    }
}
