package examples_test

import (
	"os"
	"os/exec"
	"testing"

	"github.com/udgate/udgate/gateway"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

// A language is the example programs of one SOAP library, ready to run.
type language struct {
	provision, lifecycle, subscribe []string
	// receive returns the program that serves Notify at addr. zeep has no server.
	receive func(t *testing.T, wsdl, addr string) *exec.Cmd
	// What the library says of a wrong password, and of a 404 on /ud.
	// notFound is empty if the library reads the body whatever the status.
	unauthorized, notFound string
}

func python(t *testing.T) language {
	const python3 = "/usr/bin/python3" // Debian's packages are for this one, whatever PATH has
	if _, err := run(t, python3, "-c", "import zeep"); err != nil {
		testenv.Missing(t, "python3-zeep")
	}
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
	testenv.Program(t, "wsimport")
	testenv.Program(t, "javac")
	if _, err := os.Stat(runtime); err != nil {
		testenv.Missing(t, runtime)
	}
	classes := t.TempDir()
	_, err := run(t, "sh", "java/build.sh", startGateway(t, startCore(t), gateway.Config{}).url+"/dsml?wsdl", classes)
	testenv.Must(t, err)
	classPath := classes + ":" + runtime
	return language{
		provision: []string{"java", "-cp", classPath, "Provision"},
		lifecycle: []string{"java", "-cp", classPath, "Lifecycle"},
		subscribe: []string{"java", "-cp", classPath, "Subscribe"},
		receive: func(t *testing.T, _, addr string) *exec.Cmd {
			return command(t, "java", "-cp", classPath, "Receive", "http://"+addr+"/")
		},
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
