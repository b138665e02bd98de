// A round shaft along y with a thumbnail crack. The crack is a whole disc; only the part inside counts.
SetFactory("OpenCASCADE");
DefineConstant[ radius = 20, depth = 6 ];
Cylinder(1) = {0, -60, 0, 0, 120, 0, radius};
Disk(10) = {0, 0, 0, 1.5 * depth};
Rotate {{1, 0, 0}, {0, 0, 0}, Pi / 2} { Surface{10}; }
Translate {-radius - depth / 2, 0, 0} { Surface{10}; }
Physical Surface("crack") = {10};
Physical Surface("loaded") = {2};
Physical Surface("held") = {3};
