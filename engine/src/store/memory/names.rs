//! Ids for names that the shared corpus does not have.

use parking_lot::RwLock;

use crate::store::Naming;
use crate::{Dictionary, Error};

/// Continues a read-only dictionary.
#[derive(Debug, Default)]
pub struct AddedNames(RwLock<Added>);

#[derive(Debug, Default)]
struct Added {
    names: Dictionary,
    only_asked: usize,
}

impl AddedNames {
    pub fn id(
        &self,
        base: &Dictionary,
        name: &str,
        naming: Naming,
        most_asked: usize,
    ) -> Result<Option<u32>, Error> {
        if let Some(id) = base.id(name) {
            return Ok(Some(id));
        }
        let after_base = |id: u32| Ok(Some(base.len() as u32 + id));
        {
            let added = self.0.read();
            match (added.names.id(name), naming) {
                (Some(id), _) => return after_base(id),
                (None, Naming::Existing) => return Ok(None),
                (None, Naming::Asked) if added.only_asked >= most_asked => return Ok(None),
                _ => {}
            }
        }
        let mut added = self.0.write();
        if base.len() + added.names.len() >= Dictionary::CAPACITY {
            return Err(Error::Store("it has no ids left for new names".into()));
        }
        added.only_asked += usize::from(naming == Naming::Asked);
        after_base(added.names.intern(name))
    }

    pub fn names(
        &self,
        base: &Dictionary,
        ids: &[u32],
        mut each: impl FnMut(&str),
    ) -> Result<(), Error> {
        for &id in ids {
            let Some(offset) = id.checked_sub(base.len() as u32) else {
                each(base.name(id));
                continue;
            };
            let added = self.0.read();
            if offset as usize >= added.names.len() {
                return Err(Error::Store(format!("id {id} was never given to a name")));
            }
            each(added.names.name(offset));
        }
        Ok(())
    }
}
