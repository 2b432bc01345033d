//! A page that shows what each hook did.
