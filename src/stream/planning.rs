//! The list of orders that a frame sends out: what is in sight, what failed, the destination, and what lies ahead.

use super::{
    Streamer,
    detail::Adjustment,
    lookahead::Foresight,
    memory,
    order::{Job, Order, Orders, Ticket},
};
use crate::{cull::View, geodesy::Patch, layer::source::Origin, quadtree::Selection};

impl Streamer {
    /// Whether the tiles of another selection fit in memory beside the view's own.
    fn has_room_for(&self, other: &Selection) -> bool {
        memory::holds_both([&self.selection, other], &self.tree, &self.criteria)
    }

    pub(super) fn look_ahead(&mut self, view: &View, seconds: f64) {
        if !self.is_live() {
            return;
        }
        if let Some(foresight) = self.lookahead.take_foresight() {
            self.choose_spares(foresight);
        }
        self.lookahead
            .update(&self.tree, view, self.rules(), seconds, &self.dispatch);
    }

    fn choose_spares(&mut self, Foresight { selection, needed }: Foresight) {
        self.spare.clear();
        if !(self.stack.allows_preloading() && self.has_room_for(&selection)) {
            return;
        }
        self.residency.keep(&selection);
        self.spare = needed;
        // A camera that climbs will draw them.
        let passed = self.selection.descended.iter();
        self.spare
            .extend(passed.filter(|patch| self.tree.has_scaffold(**patch)));
    }

    /// How to get a tile that is wanted.
    pub(super) fn job_for(&self, patch: Patch, view: &View) -> Job {
        let spares_download = self.tree.passes_through(patch, view, self.rules())
            && self.tree.tile(patch).is_none()
            && !self.stack.has_heights_at_hand();
        if spares_download {
            Job::Scaffold
        } else {
            Job::Whole
        }
    }

    /// A job on whatever is here to build on.
    pub(super) fn order(&self, patch: Patch, job: Job) -> Order {
        let basis = if job == Job::Drape {
            Some(patch)
        } else {
            patch.parent()
        };
        Order {
            ticket: Ticket { patch, job },
            basis: basis.and_then(|basis| self.tree.tile(basis)).cloned(),
            is_spare: false,
            not_before: None,
        }
    }

    /// `None` if the tile is here already, or is waiting to be tried again.
    pub(super) fn order_for(&self, patch: Patch, view: &View) -> Option<Order> {
        let is_missing = self.tree.tile(patch).is_none() || self.tree.has_scaffold(patch);
        let is_waiting = self
            .amends
            .job_for(patch)
            .is_some_and(|job| job != Job::Drape);
        (is_missing && !is_waiting).then(|| self.order(patch, self.job_for(patch, view)))
    }

    pub(super) fn add_spares(&self, view: &View, list: &mut Vec<Order>) {
        let orders = self
            .spare
            .iter()
            .filter_map(|patch| self.order_for(*patch, view));
        list.extend(orders.map(|order| Order {
            is_spare: true,
            ..order
        }));
    }

    /// What the selection wants, and what it is sure to want next.
    pub(super) fn needed(&self, view: &View) -> Vec<Patch> {
        let mut patches: Vec<_> = self
            .selection
            .wanted
            .iter()
            .map(|want| want.patch)
            .collect();
        // It saves round trips, of which local and cached data have none. A window's lookahead foresees those too.
        let is_worthwhile = self.stack.client().has_asked_for_tiles();
        if is_worthwhile && !patches.is_empty() && self.stack.allows_preloading() {
            let mut foreseen = Vec::new();
            self.tree
                .forecast(view, self.rules(), &self.selection, &mut foreseen);
            patches.extend(foreseen);
        }
        patches
    }

    pub(super) fn orders_in_sight(&self, view: &View) -> Vec<Order> {
        let mut list = Vec::new();
        let has_own_layers =
            self.stack.has_origin(Origin::Remote) || self.stack.has_origin(Origin::Local);
        for patch in Patch::ROOTS
            .into_iter()
            .filter(|root| has_own_layers && self.tree.tile(*root).is_none())
        {
            list.push(self.order(patch, Job::Placeholder));
        }
        if self.adjustment != Adjustment::Coarser {
            list.extend(
                self.needed(view)
                    .into_iter()
                    .filter_map(|patch| self.order_for(patch, view)),
            );
        }
        list
    }

    pub(super) fn add_amends(&mut self, list: &mut Vec<Order>) {
        let mut failing = 0;
        let mut worst = None;
        for (patch, amend) in self
            .amends
            .iter()
            .filter(|(patch, _)| self.residency.is_in_use(*patch))
        {
            list.push(Order {
                not_before: amend.not_before,
                ..self.order(patch, amend.job)
            });
            // A fault that will not pass is still tried now and then, but nobody waits for it.
            self.status.loading +=
                usize::from(amend.fault.as_ref().is_none_or(|fault| fault.is_passing()));
            failing += usize::from(amend.fault.is_some());
            worst = worst.or(amend.fault.as_ref());
        }
        let tiles_are = if failing == 1 { "tile is" } else { "tiles are" };
        let failure = worst.map(|fault| {
            format!("{failing} {tiles_are} failing, so coarser data is shown: {fault}")
        });
        self.status.trouble = failure.or_else(|| self.notes.cache_trouble.clone());
    }

    /// Every other load is for the destination, or a busy flight would never get round to it.
    pub(super) fn add_destination(&mut self, view: &View, list: &mut Vec<Order>) {
        const MOST: usize = 32;
        let Some(destination) = self.destination.filter(|_| self.stack.allows_preloading()) else {
            return;
        };
        self.tree
            .select(&destination, self.rules(), &mut self.at_destination);
        if self.has_room_for(&self.at_destination) {
            self.residency.keep(&self.at_destination);
            let orders = self
                .at_destination
                .wanted
                .iter()
                .filter_map(|want| self.order_for(want.patch, view));
            for (turn, order) in orders.take(MOST).enumerate() {
                list.insert((2 * turn + 1).min(list.len()), order);
            }
        }
    }

    pub(super) fn send(&mut self, list: Vec<Order>) {
        let summary = (
            list.iter().map(|order| order.ticket).collect(),
            self.received,
        );
        if summary != self.last_orders {
            self.last_orders = summary;
            self.dispatch.order(Orders {
                list,
                planet: self.tree.planet(),
                received: self.received,
            });
        }
    }
}
