package gateway

import (
	"net/http"

	"github.com/go-chi/chi/v5"
	"go.uber.org/zap"

	"github.com/udgate/udgate/gateway/internal/message"
	"github.com/udgate/udgate/gateway/internal/reply"
	"github.com/udgate/udgate/gateway/internal/wsdl"
	"github.com/udgate/udgate/internal/health"
)

func (g *Gateway) routes() http.Handler {
	router := chi.NewRouter()
	readable := func(route string, handler http.HandlerFunc) { // RFC 9110 §9.3.2
		router.Get(route, handler)
		router.Head(route, handler)
	}
	for route, surface := range map[string]reply.Surface{"/ud": reply.AnnexC, "/dsml": reply.StockDSML, "/DSMLServlet": reply.StockDSML} {
		router.Post(route, g.handler(surface, g.serveFrontEnd))
		readable(route, func(w http.ResponseWriter, r *http.Request) { wsdl.Serve(w, r, g.policy.Load().publicURL, route) })
	}
	router.Post("/notify/{frontEndID}", g.handler(reply.AnnexC, g.serveNotify))
	readable("/healthz", health.Live)
	readable("/readyz", health.Ready(g.Ready))
	return router
}

var crossOrigin http.CrossOriginProtection

// handler gives serve an exchange, and clears up after it.
func (g *Gateway) handler(surface reply.Surface, serve func(*exchange)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		p := g.policy.Load()
		x := &exchange{
			request: r, policy: p,
			sender:  sender{request: r, rules: &p.callers, basic: &g.basic, decoding: p.decoding(g.limits), sessions: g.pool, shares: g.shares},
			message: message.New(r.Header.Get("Content-Type")),
			reply:   reply.New(&g.replies, surface, w, r),
			record:  g.recorder.Begin(r),
		}
		x.body = g.bodies.Open(w, r, &x.sender)
		defer func() {
			x.body.Release()
			x.reply.Release()
			x.sender.leave()
			x.record.End(x.reply.Status(), x.reply.MasksOutage())
			if cause := recover(); cause != nil {
				g.log.Error("a request panicked", zap.Any("cause", cause), zap.Stack("stack"))
				panic(http.ErrAbortHandler) // a reply that has begun must not look complete
			}
		}()
		// A browser sends the credentials that it remembers with any site's form.
		if crossOrigin.Check(r) != nil {
			x.refuse(http.StatusForbidden, "a cross-site request from a browser is refused")
			return
		}
		serve(x)
	}
}

// serveFrontEnd reads all of a request, and only then runs it.
func (g *Gateway) serveFrontEnd(x *exchange) {
	text, err := x.body.Read()
	if err != nil {
		x.refuseBody(err)
		return
	}
	fault, malformed := x.message.Decode(text, x.sender.decoding, &x.body)
	if err := x.body.Spend(x.message.RunningCost(malformed)); err != nil {
		x.refuseBody(err)
		return
	}
	x.record.Correlation = x.message.Envelope.Correlation
	switch {
	case fault != nil:
		x.fault(fault)
	case malformed != nil:
		x.refuseMalformed(malformed)
	case x.message.Subscribe:
		g.serveSubscribe(x, text)
	default:
		g.serveBatch(x)
	}
}
