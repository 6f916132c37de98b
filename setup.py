"""Package metadata, for both pip and colcon."""

from glob import glob

from setuptools import find_packages, setup

PACKAGE = "mrplan_ros"
NODES = ["planner", "supervisor", "simulator", "bridge", "virtual_drones", "recorder", "markers"]
NODES += ["console"]
# Three parts are pinned: ~=5.3 would admit the messages of another ROS release.
MESSAGES = ["std-msgs", "std-srvs", "geometry-msgs", "nav-msgs", "sensor-msgs"]
MESSAGES += ["visualization-msgs", "diagnostic-msgs"]

setup(
    name=PACKAGE,
    version="0.2.0",
    description="Petri-net planning and live supervision of robot teams, as ROS 2 nodes",
    maintainer="Mrplanros maintainers",
    maintainer_email="maintainers@users.noreply.mrplanros.example",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={
        PACKAGE: [
            "py.typed",
            "console/pages/*",
            "examples/*",
            "nodes/*.xml",
            "views/*.js",
            "views/*.css",
            "views/*.html",
        ]
    },
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"share/{PACKAGE}/launch", glob("launch/*.launch.py")),
        (f"share/{PACKAGE}/config", glob("config/*")),
    ],
    install_requires=[
        "cflib>=0.1.34,<0.2",
        "cvxpy>=1.6",
        "highspy>=1.8",
        "lz4>=4",
        "matplotlib>=3.9",
        "mcap>=1.2",
        # mapf/kernels.py passes options that are private to numba.
        "numba>=0.61,<0.69",
        "numpy>=2.0",
        "pillow>=10",
        "pydantic>=2.9,<3",
        "PyYAML>=6",
        "rosbags>=0.11",
        "scipy>=1.13",
        "shapely>=2.1",
        "tqdm>=4.66",
        "triangle>=20230923",
        "zstandard>=0.22",
    ],
    extras_require={
        # Community builds of Jazzy, for a machine with no ROS. Never mix them with a sourced one.
        "ros": ["ros-rclpy[fastrtps]~=7.1.6", *(f"ros-{name}~=5.3.6" for name in MESSAGES)],
        "test": [
            "automata-lib>=9",
            "hypothesis",
            "ir-sim~=2.12",
            "jsonschema",
            "pytest",
            "pytest-timeout",
            "pytest-xdist",
        ],
        # Spot, which is GPL-3 and has wheels for x86-64 only. Tests that need it skip without it.
        "oracles": ["spottl>=2.13"],
        "lint": ["import-linter~=2.17", "mypy~=2.4.1", "ruff~=0.17.7", "types-PyYAML"],
    },
    entry_points={
        "console_scripts": [
            f"mrplan = {PACKAGE}.cli.main:main",
            *(f"mrplan_{node} = {PACKAGE}.nodes.startup:main" for node in NODES),
            f"mrplan_watchdog = {PACKAGE}.nodes.watchdog:main",
        ]
    },
    zip_safe=False,
)
