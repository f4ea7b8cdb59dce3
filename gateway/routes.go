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
	for route, surface := range map[string]reply.Surface{"/ud": reply.AnnexC, "/dsml": reply.StockDSML, "/DSMLServlet": reply.StockDSML} {
		router.Post(route, g.handler(surface, g.serveFrontEnd))
		router.Get(route, func(w http.ResponseWriter, r *http.Request) { wsdl.Serve(w, r, g.policy.Load().publicURL, route) })
	}
	router.Post("/notify/{frontEndID}", g.handler(reply.AnnexC, g.serveNotify))
	router.Get("/healthz", health.Live)
	router.Get("/readyz", health.Ready(g.Ready))
	return router
}

var crossOrigin http.CrossOriginProtection

// handler gives serve an exchange, and clears up after it.
func (g *Gateway) handler(surface reply.Surface, serve func(*exchange)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		x := &exchange{
			w: w, request: r, policy: g.policy.Load(),
			message: message.New(r.Header.Get("Content-Type")),
			reply:   reply.New(&g.replies, surface, w, r),
			record:  g.recorder.Begin(r),
		}
		defer func() {
			g.bodies.Held.Give(len(x.body))
			x.reply.Release()
			x.record.End(x.reply.Status())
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
	if !x.readBody(&g.bodies) {
		return
	}
	fault, malformed := x.message.Decode(x.body, x.policy.decoding(g.limits))
	x.record.Correlation = x.message.Envelope.Correlation
	switch {
	case fault != nil:
		x.fault(fault)
	case malformed != nil:
		x.refuseMalformed(malformed)
	case x.message.Subscribe:
		g.serveSubscribe(x)
	default:
		g.serveBatch(x)
	}
}
