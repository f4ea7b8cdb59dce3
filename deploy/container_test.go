package deploy

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

// An image has the arguments of each instruction of the Dockerfile.
type image map[string][]string

func readImage(t *testing.T) image {
	i := image{}
	for line := range strings.Lines(read(t, "Dockerfile")) {
		instruction, arguments, _ := strings.Cut(strings.TrimSpace(line), " ")
		i[instruction] = append(i[instruction], arguments)
	}
	return i
}

// words returns the JSON list in an instruction.
func (i image) words(t *testing.T, instruction string) (words []string) {
	_, list, _ := strings.Cut(i[instruction][0], "[")
	testenv.Must(t, json.Unmarshal([]byte("["+list), &words))
	return words
}

// container returns a host with the image's environment.
func (i image) container(t *testing.T) *host {
	same(t, "ENTRYPOINT", []string{"/usr/bin/udgate"}, i.words(t, "ENTRYPOINT"))
	h := newHost(t)
	h.env = slices.Clone(i["ENV"])
	return h
}

func (i image) healthcheck(h *host) *exec.Cmd {
	words := i.words(h.t, "HEALTHCHECK")
	same(h.t, "the program of HEALTHCHECK", "/usr/bin/udgate", words[0])
	return h.udgate(words[1:]...)
}

func (i image) waitUntilHealthy(h *host) {
	testenv.Eventually(h.t, "HEALTHCHECK passes", func() bool { return i.healthcheck(h).Run() == nil })
}

func TestTheImageServesAndKeepsItsDataInItsVolume(t *testing.T) {
	i := readImage(t)
	same(t, "USER", []string{"65532:65532"}, i["USER"])
	h := i.container(t)
	p := serve(t, h.udgate(i.words(t, "CMD")...))
	i.waitUntilHealthy(h)
	for port := range strings.FieldsSeq(i["EXPOSE"][0]) {
		p.WaitForPort(t, h.fromOutside(port))
	}
	provision(t, h.admin())
	stop(t, p)
	if i.healthcheck(h).Run() == nil {
		t.Error("HEALTHCHECK passes with no udgate")
	}

	next, volume := i.container(t), i["VOLUME"][0]
	testenv.Must(t, os.CopyFS(next.root+volume, os.DirFS(h.root+volume)))
	serve(t, next.udgate(i.words(t, "CMD")...))
	i.waitUntilHealthy(next)
	requireProvisioned(t, next.admin())
}

func TestTheImageBuildsFromWhatDockerignoreLetsThrough(t *testing.T) {
	testenv.Slow(t)
	context := t.TempDir()
	for line := range strings.Lines(read(t, "../.dockerignore")) {
		if name, kept := strings.CutPrefix(strings.TrimSpace(line), "!"); kept {
			run(t, command(t, "cp", "-R", filepath.Join("..", name), context))
		}
	}
	i, binary := readImage(t), filepath.Join(t.TempDir(), "udgate")
	goVersion := strings.TrimPrefix(strings.Fields(i["FROM"][0])[0], "golang:")
	if !strings.Contains(read(t, context, "go.mod"), "\ngo "+goVersion+".") {
		t.Errorf("the Dockerfile builds with Go %s, and go.mod asks for another", goVersion)
	}
	step := i["RUN"][slices.IndexFunc(i["RUN"], func(step string) bool { return strings.Contains(step, "go build") })]
	build := command(t, "sh", "-c", strings.Replace(step, "/usr/bin/udgate", binary, 1))
	build.Dir, build.Env = context, append(os.Environ(), "VERSION=v1.2.3")
	run(t, build)
	requireStatic(t, binary, "v1.2.3")
}

func TestComposeAcceptsItsFile(t *testing.T) {
	// The client alone reads the file. It needs no engine for that.
	run(t, command(t, "docker-compose", "--file", "compose.yaml", "config", "--quiet"))
}

func TestTheComposeServiceRunsTheDemo(t *testing.T) {
	var file struct {
		Services map[string]struct {
			Command, Secrets, Volumes, Ports []string
			Environment                      map[string]string
		}
	}
	testenv.Must(t, yaml.Unmarshal([]byte(read(t, "compose.yaml")), &file))
	service, i := file.Services["udgate"], readImage(t)
	same(t, "volumes", []string{"data:" + i["VOLUME"][0]}, service.Volumes)

	h := i.container(t)
	for name, value := range service.Environment {
		h.env = append(h.env, name+"="+value)
	}
	for _, secret := range service.Secrets {
		h.write("/run/secrets/"+secret, "from a file\n")
	}
	p := serve(t, h.udgate(service.Command...))
	i.waitUntilHealthy(h)
	for _, published := range service.Ports {
		parts := strings.Split(published, ":")
		same(t, "where "+published+" is published", "127.0.0.1", parts[0])
		p.WaitForPort(t, h.fromOutside(parts[2]))
	}
	admin := dt.New(t, "http://"+h.fromOutside("8080")+"/ud", "admin", "from a file")
	requireDemoSubscriber(t, admin)
	provision(t, admin)
	stop(t, p)
}
