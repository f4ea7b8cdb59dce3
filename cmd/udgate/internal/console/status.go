package console

import (
	"net/http"
	"strings"
)

// A sample is one series of a metric. Of a histogram it has the count and the sum.
type sample struct {
	Labels map[string]string `json:"labels"`
	Value  float64           `json:"value"`
	Sum    float64           `json:"sum"`
}

func (c Config) status(w http.ResponseWriter, _ *http.Request) {
	families, err := c.Metrics.Gather() // with an error it still has what could be read
	metrics := map[string][]sample{}
	for _, family := range families {
		name, own := strings.CutPrefix(family.GetName(), "udgate_")
		if !own {
			continue
		}
		for _, m := range family.GetMetric() {
			s := sample{Labels: map[string]string{}, Sum: m.GetHistogram().GetSampleSum()}
			s.Value = m.GetGauge().GetValue() + m.GetCounter().GetValue() + float64(m.GetHistogram().GetSampleCount())
			for _, label := range m.GetLabel() {
				s.Labels[label.GetName()] = label.GetValue()
			}
			metrics[name] = append(metrics[name], s)
		}
	}
	status := map[string]any{"gateway": c.Gateway != nil, "core": c.Core != nil, "metrics": metrics}
	if err != nil {
		status["problem"] = err.Error()
	}
	respond(w, status, nil)
}
