//! The notices of a reading whose parts run one inside another.

use std::cell::RefCell;
use std::collections::HashSet;
use std::rc::Rc;

use crate::Notice;

/// Its clones share one list.
#[derive(Debug, Clone, Default)]
pub(crate) struct Notes(Rc<RefCell<(Vec<Notice>, HashSet<String>)>>);

impl Notes {
    /// Each part of a file may give the same notice, which then comes once.
    pub(crate) fn add(&self, notice: Notice) {
        let (waiting, told) = &mut *self.0.borrow_mut();
        waiting.extend(told.insert(notice.message.cause.clone()).then_some(notice));
    }

    pub(super) fn take(&self) -> Vec<Notice> {
        std::mem::take(&mut self.0.borrow_mut().0)
    }
}
