//! What a Tocsin has committed: in memory, or in a real database.

use std::{mem, sync::Arc};

use iwf::{Difference, Directory, Entry, Notice, Purpose, SavedState, StateChange};
use jiff::Timestamp;
use store::{ChangeKind, DirectoryChange, Store};
use tempfile::TempDir;
use tokio::runtime::{Builder, Runtime};

#[path = "../../src-tauri/crates/iwf/tests/scenarios/saved_state.rs"]
mod saved_state;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    Memory,
    Sqlite,
}

pub enum Disk {
    Memory(Box<SavedState>),
    /// The changes are written just before they are read, as one large commit.
    Sqlite {
        folder: TempDir,
        runtime: Runtime,
        unwritten: Vec<StateChange>,
    },
}

impl Disk {
    pub fn new(storage: Storage) -> Self {
        match storage {
            Storage::Memory => Self::Memory(Box::default()),
            Storage::Sqlite => Self::Sqlite {
                folder: TempDir::new().unwrap(),
                runtime: Builder::new_current_thread().enable_all().build().unwrap(),
                unwritten: Vec::new(),
            },
        }
    }

    pub fn commit(&mut self, changes: Vec<StateChange>) {
        match self {
            Self::Memory(saved) => changes.into_iter().for_each(|it| saved_state::apply(saved, it)),
            Self::Sqlite { unwritten, .. } => unwritten.extend(changes),
        }
    }

    /// What a start finds, with this as the stored directory.
    pub fn load(&mut self, directory: &Arc<Directory>) -> SavedState {
        match self {
            Self::Memory(saved) => {
                saved.directory = Arc::clone(directory);
                SavedState::clone(saved)
            }
            Self::Sqlite { folder, runtime, unwritten } => runtime.block_on(async {
                let store = Store::open(&folder.path().join("tocsin.db")).await.unwrap();
                let changes = mem::take(unwritten);
                store.commit_changes(&Vec::from_iter(&changes)).await.unwrap();
                let (old, version) = store.directory().await.unwrap();
                let entry =
                    Entry::general(Timestamp::UNIX_EPOCH, None, "directory", "Edited".into());
                let difference = Difference::between(&old, directory);
                let change = DirectoryChange::new(&difference, ChangeKind::Edit, entry).unwrap();
                store.save_directory(change, version).await.unwrap();
                let (saved, _) = store.load_state().await.unwrap();
                store.close().await;
                saved
            }),
        }
    }
}
