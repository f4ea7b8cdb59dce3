package deploy

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"regexp"
	"strings"
	"testing"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

// A cluster runs pods as processes, and resolves the names of Services.
type cluster struct {
	t        *testing.T
	secrets  map[string]map[string]string
	services map[string]string
}

type pod struct {
	*host
	container container
	process   *testenv.Process
}

// start runs a base's udgate container, and waits until its probes pass.
func (c *cluster) start(b base) *pod {
	p := &pod{host: readImage(c.t).container(c.t), container: b.udgate(c.t)}
	p.peers = c.services
	for _, variable := range p.container.Env {
		p.env = append(p.env, variable.Name+"="+variable.Value)
	}
	c.mount(b, p)
	cmd := p.udgate(p.container.Args...)
	// A flag beats the image's variable, so it decides which ports are open.
	clear(p.open)
	p.move(strings.Join(p.container.Args, " "))
	p.process = serve(c.t, cmd)

	for _, probe := range []*probe{p.container.StartupProbe, p.container.LivenessProbe, p.container.ReadinessProbe} {
		if probe != nil {
			waitForOK(c.t, p.url(probe))
		}
	}
	waitForOK(c.t, "http://"+p.fromOutside(b["Deployment"].Spec.Template.Metadata.Annotations["prometheus.io/port"])+"/metrics")
	return p
}

func (c *cluster) mount(b base, p *pod) {
	files := map[string]map[string]string{}
	for _, v := range b["Deployment"].Spec.Template.Spec.Volumes {
		files[v.Name] = c.secrets[v.Secret.Name]
		if config := b["ConfigMap"]; v.ConfigMap.Name == config.Metadata.Name {
			files[v.Name] = map[string]string{}
			for name, content := range config.Data {
				files[v.Name][name] = p.move(content)
			}
		}
	}
	for _, mount := range p.container.VolumeMounts {
		for name, content := range files[mount.Name] {
			p.write(path.Join(mount.MountPath, name), content)
		}
	}
}

// route sends a base's Service to one pod, for the pods that start from then on.
func (c *cluster) route(b base, p *pod) {
	for _, port := range b["Service"].Spec.Ports {
		c.services[b["Service"].Metadata.Name+":"+port.Port] = p.fromOutside(p.container.port(port.TargetPort))
	}
}

func (p *pod) url(probe *probe) string {
	return "http://" + p.fromOutside(p.container.port(probe.HTTPGet.Port)) + probe.HTTPGet.Path
}

// startFrontEnd stands in for the container beside the sidecar. It answers each
// Notify with its header, and passes it on.
func (c *cluster) startFrontEnd(b base) <-chan string {
	notifications, body := make(chan string, 16), regexp.MustCompile(`(?s)<(\w+:)?notification\b.*</(\w+:)?notification>`)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		message, _ := io.ReadAll(r.Body) // the test finds what is missing
		w.Header().Set("Content-Type", r.Header.Get("Content-Type"))
		_, _ = w.Write(body.ReplaceAll(message, nil))
		notifications <- string(message)
	}))
	c.t.Cleanup(server.Close)
	port := b["Service"].Spec.Ports[0]
	same(c.t, "the front end's port", port.Port, b["Deployment"].Spec.Template.Spec.Containers[0].port(port.TargetPort))
	c.services[b["Service"].Metadata.Name+":"+port.Port] = server.Listener.Addr().String()
	return notifications
}

func TestTheThreeBasesWorkTogether(t *testing.T) {
	udr, gateway, sidecar := render(t, "udr"), render(t, "gateway"), render(t, "sidecar")
	c := &cluster{t: t, services: map[string]string{}, secrets: map[string]map[string]string{
		"udgate-udr":     {"store": testenv.PostgresURL(t), "admin-password": "one", "provisioning-1": "two", "hss-1": "three"},
		"udgate-sidecar": {"password": "three"},
	}}
	notifications := c.startFrontEnd(sidecar)

	// The converter and the sidecar each have a core of their own.
	same(t, "the cores' replicas", 2, udr["Deployment"].Spec.Replicas)
	first := c.start(udr)
	c.route(udr, first)
	converter := c.start(gateway)
	c.route(gateway, converter)
	second := c.start(udr)
	c.route(udr, second)
	beside := c.start(sidecar)

	provisioning := dt.New(t, "http://"+c.services["udgate-gateway:8080"]+"/ud", "provisioning-1", "two")
	provision(t, provisioning)
	if reply := provisioning.As("", "").Do(dt.Read(people)); reply.Status != http.StatusUnauthorized {
		t.Errorf("the converter answered %d to a request with no credentials", reply.Status)
	}

	same(t, "the sidecar's restartPolicy", "Always", beside.container.RestartPolicy)
	same(t, "whether the sidecar takes SOAP from other pods", false, beside.open["8080"])
	frontEnd := dt.New(t, beside.move(sidecar["Deployment"].Spec.Template.Spec.Containers[0].Env[0].Value), "", "")
	requireProvisioned(t, frontEnd)

	subscribe(t, frontEnd, "hss-1")
	provisioning.Do(dt.Modify(people, "replace", "description", "changed")).Want(t, http.StatusOK, "success")
	testenv.Eventually(t, "the front end is notified", func() bool { return len(notifications) > 0 })
	if notification := <-notifications; !strings.Contains(notification, people) {
		t.Errorf("the front end got %s", notification)
	}

	// Without its core a gateway must be taken out of service, and not be restarted.
	for _, core := range []*pod{first, second} {
		stop(t, core.process)
		if _, err := os.Stat(core.root + "/var"); err == nil {
			t.Error("a core wrote to its data folder, for which the pod has no volume")
		}
	}
	for _, p := range []*pod{converter, beside} {
		testenv.Eventually(t, "the pod is unready", func() bool {
			status, _ := get(p.url(p.container.ReadinessProbe))
			return status == http.StatusServiceUnavailable
		})
		waitForOK(t, p.url(p.container.LivenessProbe))
		stop(t, p.process)
	}
}
