package examples_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/udgate/udgate/gateway"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

// A language is the example programs of one SOAP library, ready to run. Some have
// only provision.
type language struct {
	provision, lifecycle, subscribe []string
	// receive returns the program that serves Notify at addr. zeep has no server.
	receive func(t *testing.T, wsdl, addr string) *exec.Cmd
	// What the library says of a wrong password, and of a 404 on /ud.
	// notFound is empty if the library reads the body whatever the status.
	unauthorized, notFound string
	// mtom means that it sends MTOM if the environment has MTOM.
	mtom bool
	// basic means SOAP 1.1 alone, and one request in a batch.
	basic bool
}

// require needs a file of a library, and some programs.
func require(t *testing.T, file string, programs ...string) {
	for _, program := range programs {
		testenv.Program(t, program)
	}
	if _, err := os.Stat(file); err != nil {
		testenv.Missing(t, file)
	}
}

// generate runs a folder's build.sh on a gateway's WSDL, and returns where it has built.
func generate(t *testing.T, folder string) string {
	built := t.TempDir()
	_, err := run(t, "sh", folder+"/build.sh", startGateway(t, startCore(t), gateway.Config{}).url+"/dsml?wsdl", built)
	testenv.Must(t, err)
	return built
}

func python(t *testing.T) language {
	python3 := testenv.Python(t, "zeep")
	return language{
		provision:    []string{python3, "python/provision.py"},
		lifecycle:    []string{python3, "python/lifecycle.py"},
		subscribe:    []string{python3, "python/subscribe.py"},
		unauthorized: "zeep.exceptions.Fault: Unknown fault occured", //nolint:misspell // zeep's own words
		notFound:     "zeep.exceptions.Fault: Unknown fault occured", //nolint:misspell // zeep's own words
	}
}

func java(t *testing.T) language {
	const runtime = "/usr/share/java/jaxws-rt.jar"
	require(t, runtime, "wsimport", "javac")
	classPath := generate(t, "java") + ":" + runtime
	return language{
		provision: []string{"java", "-cp", classPath, "Provision"},
		lifecycle: []string{"java", "-cp", classPath, "Lifecycle"},
		subscribe: []string{"java", "-cp", classPath, "Subscribe"},
		receive: func(t *testing.T, _, addr string) *exec.Cmd {
			return command(t, "java", "-cp", classPath, "Receive", "http://"+addr+"/")
		},
		mtom:         true,
		unauthorized: "ClientTransportException: The server sent HTTP status code 401",
		notFound:     "ClientTransportException: The server sent HTTP status code 404",
	}
}

func php(t *testing.T) language {
	if _, err := run(t, "php", "--ri", "soap"); err != nil {
		testenv.Missing(t, "php-soap")
	}
	const noCache = "-dsoap.wsdl_cache_enabled=0" // a port may have been another test's
	return language{
		provision: []string{"php", noCache, "php/provision.php"},
		lifecycle: []string{"php", noCache, "php/lifecycle.php"},
		subscribe: []string{"php", noCache, "php/subscribe.php"},
		receive: func(t *testing.T, wsdl, addr string) *exec.Cmd {
			cmd := command(t, "php", noCache, "-S", addr, "php/receive.php")
			cmd.Env = append(cmd.Env, "NOTIFY_WSDL="+wsdl)
			return cmd
		},
		unauthorized: "Failure: authenticationFailed",
	}
}

func mono(t *testing.T) language {
	require(t, "/usr/lib/mono/4.5/System.Web.Services.dll", "wsdl", "mcs", "mono")
	return language{
		provision:    []string{"mono", filepath.Join(generate(t, "csharp"), "Provision.exe")},
		unauthorized: "WebException: The request failed with HTTP status", // which Mono does not fill in
		notFound:     "WebException: The request failed with HTTP status",
	}
}

func gsoap(t *testing.T) language {
	require(t, "/usr/include/stdsoap2.h", "wsdl2h", "soapcpp2", "g++")
	return language{
		provision:    []string{filepath.Join(generate(t, "cpp"), "provision")},
		unauthorized: "401",
		notFound:     "404",
	}
}

func axis(t *testing.T) language {
	require(t, "/usr/share/java/axis.jar", "javac")
	classPath, err := os.ReadFile(filepath.Join(generate(t, "axis"), "classpath"))
	testenv.Must(t, err)
	return language{
		provision:    []string{"java", "-cp", string(classPath), "Provision"},
		unauthorized: "401",
		notFound:     "(404)Not Found",
		basic:        true,
	}
}
