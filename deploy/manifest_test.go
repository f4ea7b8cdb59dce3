package deploy

import (
	"errors"
	"io"
	"os"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

// An object has the fields of Kubernetes' objects that decide how udgate runs.
type object struct {
	Kind     string
	Metadata struct{ Name string }
	Data     map[string]string
	Spec     struct {
		Selector yaml.Node
		Replicas int
		Ports    []struct {
			Port       string
			TargetPort string `yaml:"targetPort"`
		}
		Template struct {
			Metadata struct{ Labels, Annotations map[string]string }
			Spec     struct {
				Containers     []container
				InitContainers []container `yaml:"initContainers"`
				Volumes        []volume
			}
		}
	}
}

type container struct {
	Image         string
	Args          []string
	Env           []struct{ Name, Value string }
	RestartPolicy string `yaml:"restartPolicy"`
	Ports         []struct {
		Name          string
		ContainerPort string `yaml:"containerPort"`
	}
	StartupProbe   *probe `yaml:"startupProbe"`
	LivenessProbe  *probe `yaml:"livenessProbe"`
	ReadinessProbe *probe `yaml:"readinessProbe"`
	VolumeMounts   []struct {
		Name      string
		MountPath string `yaml:"mountPath"`
	} `yaml:"volumeMounts"`
}

type probe struct {
	HTTPGet struct{ Path, Port string } `yaml:"httpGet"`
}

type volume struct {
	Name      string
	ConfigMap struct{ Name string } `yaml:"configMap"`
	Secret    struct {
		Name string `yaml:"secretName"`
	}
}

// port returns the number of a named port, or "".
func (c container) port(name string) string {
	for _, port := range c.Ports {
		if port.Name == name {
			return port.ContainerPort
		}
	}
	return ""
}

// A base has the objects that Kustomize renders, by kind.
type base map[string]object

func render(t *testing.T, name string) base {
	decoder := yaml.NewDecoder(strings.NewReader(run(t, command(t, "kustomize", "build", "kubernetes/"+name))))
	b := base{}
	for {
		var o object
		err := decoder.Decode(&o)
		if errors.Is(err, io.EOF) {
			break
		}
		testenv.Must(t, err)
		b[o.Kind] = o
	}
	var selector map[string]string
	service := b["Service"]
	testenv.Must(t, service.Spec.Selector.Decode(&selector))
	same(t, "the selector of the Service", b["Deployment"].Spec.Template.Metadata.Labels, selector)
	return b
}

func (b base) udgate(t *testing.T) container {
	spec := b["Deployment"].Spec.Template.Spec
	for _, c := range append(spec.Containers, spec.InitContainers...) {
		if c.Image == "udgate" {
			return c
		}
	}
	t.Fatal("no container has the image udgate")
	return container{}
}

func TestTheManualsOverlayReachesThePods(t *testing.T) {
	_, overlay, _ := strings.Cut(read(t, "../docs/guides/containers.md"), "```yaml\n")
	overlay, _, _ = strings.Cut(overlay, "```")
	h := newHost(t)
	testenv.Must(t, os.CopyFS(h.root+"/deploy/kubernetes", os.DirFS("kubernetes")))
	h.write("overlay/kustomization.yaml", overlay)
	for _, name := range []string{"udgate.yaml", "store", "admin-password", "provisioning-1", "hss-1"} {
		h.write("overlay/"+name, "the overlay's")
	}
	rendered := run(t, command(t, "kustomize", "build", h.root+"/overlay"))
	for text, count := range map[string]int{"image: your-registry/udgate:v1.2.0": 2, "udgate.yaml: the overlay's": 1, "secretName: udgate-udr-": 1} {
		same(t, "the count of "+text, count, strings.Count(rendered, text))
	}
}
