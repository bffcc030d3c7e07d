"""Drives a cluster with PyPI's yarn-api-client, and prints what it saw as JSON. Usage: RM_URL NODE_URL, with TOKEN set."""
import json
import os
import sys
import time

from yarn_api_client import NodeManager, ResourceManager
from yarn_api_client.errors import APIError


def bearer(request):
    request.headers["Authorization"] = "Bearer " + os.environ["TOKEN"]
    return request


rm = ResourceManager([sys.argv[1]], auth=bearer)
node = NodeManager(sys.argv[2], auth=bearer)


def submit(name, command):
    app = rm.cluster_new_application().data["application-id"]
    rm.cluster_submit_application({
        "application-id": app,
        "application-name": name,
        "application-type": "SHELL",
        "application-tags": {"tag": [name]},
        "am-container-spec": {"commands": {"command": command}},
        "resource": {"memory": 256, "vCores": 1},
    })
    return app


def reaches(app, state):
    deadline = time.time() + 60
    while rm.cluster_application_state(app).data["state"] != state:
        assert time.time() < deadline, rm.cluster_application(app).data
        time.sleep(0.05)


def names(**filters):
    return [app["name"] for app in rm.cluster_applications(**filters).data["apps"].get("app", [])]


def refusal(call):
    try:
        call()
    except APIError as error:
        return str(error)


quick, slow = submit("quick", "true"), submit("slow", "sleep 600")
reaches(quick, "FINISHED")
reaches(slow, "RUNNING")
rm.cluster_change_application_queue(slow, "etl")
rm.cluster_change_application_priority(slow, 2)
rm.cluster_update_application_timeout(slow, "LIFETIME", "2999-01-01T00:00:00.000+0000")
attempt = rm.cluster_application_attempts(slow).data["appAttempts"]["appAttempt"][0]
node_id = rm.cluster_nodes(states=["RUNNING"]).data["nodes"]["node"][0]["id"]
etl = rm.cluster_scheduler_queue("etl")

seen = {
    "haState": rm.cluster_information().data["clusterInfo"]["haState"],
    "appsRunning": rm.cluster_metrics().data["clusterMetrics"]["appsRunning"],
    "all": names(),
    "running": names(states=["RUNNING"]),
    "succeeded": names(final_status="SUCCEEDED"),
    "tagged": names(application_tags=["quick"], application_types=["SHELL"]),
    "inEtl": names(queue="etl"),
    "statistics": rm.cluster_application_statistics(states=["FINISHED"]).data["appStatInfo"]["statItem"],
    "queue": rm.cluster_get_application_queue(slow).data["queue"],
    "priority": rm.cluster_get_application_priority(slow).data["priority"],
    "expiry": rm.cluster_application_timeout(slow, "LIFETIME").data["timeout"]["expiryTime"],
    "attemptState": rm.cluster_application_attempt_info(slow, attempt["appAttemptId"]).data["appAttemptState"],
    "containers": len(rm.cluster_application_attempt_containers(slow, attempt["appAttemptId"]).data["container"]),
    "etlApplications": etl["numApplications"],
    "etlPartition": rm.cluster_queue_partition(etl, "")["capacity"],
    "usedOnNode": rm.cluster_node(node_id).data["node"]["usedMemoryMB"],
    "nodeHealthy": node.node_information().data["nodeInfo"]["nodeHealthy"],
    "nodeApplications": [app["id"] == slow for app in node.node_applications(state="RUNNING").data["apps"]["app"]],
    "nodeContainer": node.node_container(attempt["containerId"]).data["container"]["state"],
    "absent": refusal(lambda: rm.cluster_application("application_1_0001")),
}
rm.cluster_application_kill(slow)
reaches(slow, "KILLED")
seen["killed"] = names(final_status="KILLED")
print(json.dumps(seen))
