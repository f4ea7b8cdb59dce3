package quota

// A Claim is what one request, session or transaction holds of a budget. It is
// safe for concurrent use, and must not be copied once it has been used.
//
// A claim that has grown past the limit is charged the limit. So work that is
// larger than the whole budget can still run, and runs alone.
type Claim struct {
	budget *Budget
	caller string

	account  *account // nil until it first takes
	held     int
	waits    int
	released bool
}

// Claim returns an empty claim in a caller's name. Release it when its work ends.
func (b *Budget) Claim(caller string) Claim {
	return Claim{budget: b, caller: caller}
}

// TryTake adds n to the claim, if the caller's share has room for it now.
func (c *Claim) TryTake(n int) bool {
	b := c.budget
	b.mu.Lock()
	defer b.mu.Unlock()
	if !c.open() || c.held+n > b.limit || !b.admits(c, n, b.neediest()) {
		return false
	}
	c.set(c.held+n, c.waits)
	return true
}

// Force adds n whether or not there is room. It is for memory that is in use
// already, and only passes from one holder to another.
func (c *Claim) Force(n int) {
	c.budget.mu.Lock()
	defer c.budget.mu.Unlock()
	if c.open() {
		c.set(c.held+n, c.waits)
	}
}

// Give takes n off the claim.
func (c *Claim) Give(n int) {
	c.budget.mu.Lock()
	defer c.budget.mu.Unlock()
	if c.open() {
		c.set(c.held-n, c.waits)
		c.budget.dispatch()
	}
}

// Release gives back all that the claim holds. Afterwards it takes nothing more.
// The zero Claim may be released too.
func (c *Claim) Release() {
	if c.budget == nil {
		return
	}
	c.budget.mu.Lock()
	defer c.budget.mu.Unlock()
	used := c.account != nil && !c.released
	c.released = true
	if used {
		c.set(0, c.waits)
		c.account.claims--
		c.budget.dispatch()
	}
}

// open ties the claim to its account, and reports false if it has been released.
func (c *Claim) open() bool {
	if c.account == nil && !c.released {
		c.account = c.budget.accountOf(c.caller)
		c.account.claims++
	}
	return !c.released
}

// cost returns by how much the claim's charge grows if it takes n.
func (c *Claim) cost(n int) int {
	return min(c.held+n, c.budget.limit) - min(c.held, c.budget.limit)
}

// set changes the claim, and keeps the sums of its account and its budget in step.
func (c *Claim) set(held, waits int) {
	before := c.charge()
	c.held, c.waits = held, waits
	after := c.charge()
	for _, sum := range [...]*charge{&c.account.charge, &c.budget.charged} {
		sum.total += after.total - before.total
		sum.blocked += after.blocked - before.blocked
	}
}

func (c *Claim) charge() charge {
	total := min(c.held, c.budget.limit)
	if c.waits > 0 {
		return charge{total: total, blocked: total}
	}
	return charge{total: total}
}
